"""Sharing games: how a quota is divided, and which divisions every party would accept."""
