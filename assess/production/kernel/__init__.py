"""The accelerator: the log posterior of `production/graph.py` and its gradient, compiled once for all stocks.

It saves importing PyMC and compiling each new structure. It takes only the studies that `target.covers`, and
takes no new options; a test holds its density to the graph's. Its coordinates are those that
`production/coordinates.py` describes, with biomass in units of the largest catch.

Every step takes the coordinates `v`, the `inputs` and the work rows `w`, which layout.py describes, and
returns its part of the log density. Its `_back` twin passes derivatives from its results to its arguments.
"""
