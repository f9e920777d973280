"""Users' tables to tidy series; no modelling."""
