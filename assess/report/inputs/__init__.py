"""The data and the priors."""
