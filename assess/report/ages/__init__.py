"""What age-structured models add."""
