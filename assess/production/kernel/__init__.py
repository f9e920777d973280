"""The log posterior of `pymc_model.py` and its gradient, compiled once for every stock and option.

It is the same density in coordinates that are easy to sample:

- K is sampled relative to the size that the removals and r call for, which straightens their ridge.
- q is sampled as the level of the fitted index.
- Each year's depletion is sampled as a standard normal deviation from its conditional mean in a Kalman
  smoother of the model, linearised about a reference path. That serves precise and vague indices alike.

Each is an exact change of variables, so a poor reference path costs speed and nothing else.

Every step takes the coordinates `v`, the `inputs` and the work rows `w`, which layout.py describes, and
returns its part of the log density. Its `_back` twin passes derivatives from its results to its arguments.
"""
