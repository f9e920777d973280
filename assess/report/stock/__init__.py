"""The stock's history and status."""
