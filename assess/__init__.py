"""Bayesian fish stock assessment."""
