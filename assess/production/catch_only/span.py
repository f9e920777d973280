"""The span of log depletion within which paths are proposed."""

LOWEST, HIGHEST = -12.0, 3.0
