"""Catches, biology and surveys by year and age."""
