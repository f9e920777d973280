"""The fit, its checks, and how far to trust it."""
