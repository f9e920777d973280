"""A study's catches, effort and abundance indices."""

from assess.readers.series.history import read_records, read_years
from assess.readers.series.yearly import read_series

__all__ = ["read_records", "read_series", "read_years"]
