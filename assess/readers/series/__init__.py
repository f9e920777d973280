"""A study's catches, effort and abundance indices."""

from assess.readers.series.history import read_series

__all__ = ["read_series"]
