"""Where a linear plant may rest, how fast it may go there, and how much consensus is free.

`guidance.py` is the way in. It moves the target that the problem of `core/problem.py` tracks, and
adds no row to that problem, so it never makes a step infeasible.
"""
