"""A study's SQLite database. docs/storage.md describes the format."""

from expensive_mo.storage.database import Storage
from expensive_mo.storage.layout import FORMAT_VERSION
from expensive_mo.storage.records import Records

__all__ = ["FORMAT_VERSION", "Records", "Storage"]
