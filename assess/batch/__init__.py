"""Many stocks or scenarios at once."""
