"""The parts from which every family builds its PyMC model."""
