"""From a PyMC model to machine code, compiled once for each structure and kept on disk."""
