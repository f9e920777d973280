"""Each paper's printed figures beside ours."""
