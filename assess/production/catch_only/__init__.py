"""The sampler for a stock with no index to speak of, few of whose prior draws survive and meet its priors.

Such a posterior often has two parts: a stock that was fished to the very edge and stayed there, and a
turbulent one that fell by chance. Gradients cannot cross between them, so these proposals use none.
"""
