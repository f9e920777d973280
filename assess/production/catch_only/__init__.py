"""The sampler for a stock with no index, whose priors on depletion few of its prior draws meet.

Such a posterior often has two parts: a stock that was fished to the very edge and stayed there, and a
turbulent one that fell by chance. Gradients cannot cross between them, so these proposals use none.
"""
