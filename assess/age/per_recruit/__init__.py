"""Yield and revenue per recruit."""
