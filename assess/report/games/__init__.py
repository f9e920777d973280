"""Economics and games."""
