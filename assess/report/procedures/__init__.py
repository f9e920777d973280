"""The evaluation of management procedures."""
