"""Agreement between two devices. No Django.

`validation.stats.summary.agreement` gives every statistic of a set of pairs. This file imports
nothing, so that grading, which needs only `exact`, does not wait for SciPy to load.
"""
