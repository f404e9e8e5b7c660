"""Driving a simulator unattended. docs/simulators.md describes how no result is lost."""
