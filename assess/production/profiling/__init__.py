"""How the likelihood of a production model is searched: its coordinates, paths, charts and starts."""
