"""Payoffs to equilibria and bargains; knows nothing about fish."""
