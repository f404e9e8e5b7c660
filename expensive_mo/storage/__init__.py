"""A study's SQLite database. docs/storage.md describes the format."""

from expensive_mo.storage.database import Storage
from expensive_mo.storage.records import FORMAT_VERSION, Records

__all__ = ["FORMAT_VERSION", "Records", "Storage"]
