"""The steps of an assessment, in order."""
