"""Age-structured models."""
