"""A logbook's records, as the columns that its study names."""

from assess.readers.logbook.entries import Entries, read_logbook

__all__ = ["Entries", "read_logbook"]
