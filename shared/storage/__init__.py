"""Saving and loading results without pickle. docs/results.md describes the format."""

from shared.storage.archive import FORMAT_VERSION, load, save
from shared.storage.registry import record

__all__ = ["FORMAT_VERSION", "load", "record", "save"]
