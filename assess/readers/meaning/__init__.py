"""What each column of a table holds, and what becomes of those that nothing reads."""
