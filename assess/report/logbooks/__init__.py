"""The standardisation of a logbook."""
