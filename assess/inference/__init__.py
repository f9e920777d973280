"""Sampling, profile likelihood and model comparison."""
