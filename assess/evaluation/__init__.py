"""Management procedures, tried in a closed loop: observe, decide, implement, step."""
