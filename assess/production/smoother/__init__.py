"""Coordinates for a path of depletion with process error, in which it is close to standard normal.

A year's removals wipe out a stock that is too small, and crowding wipes out one that is far too large. Each
year's state is about the log of biomass above the lower of those walls, and puts both infinitely far away.

A pass gathers backwards what later data say of each state, as a Kalman smoother does, and then runs the true
dynamics forwards. The first pass is linearised about a guess, and each later one about the pass before. The
last adds the coordinates, in units of each state's standard error.

This is an exact change of variables with its Jacobian, whatever the passes find. It takes only a rough
precision for each year from the indices, so a model's options need no change here: a poor match costs
speed and nothing else. The PyMC route and the accelerator both use it.
"""
