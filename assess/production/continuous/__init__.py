"""The production model in continuous time, with seasons and effort."""
