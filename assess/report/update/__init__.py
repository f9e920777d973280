"""What changed since the last assessment, and why the advice moved."""
