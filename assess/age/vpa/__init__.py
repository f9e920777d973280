"""Virtual population analysis, and the stock-recruit curve that follows from it."""
