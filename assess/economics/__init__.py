"""Prices, costs, present values, and the games that fleets play for them."""
