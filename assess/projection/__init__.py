"""Policies run on an operating model."""
