"""The study file and its priors, validated."""
