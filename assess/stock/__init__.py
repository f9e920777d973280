"""A stock's draws, and the one loop that steps them through the years."""
