"""The consensus problem, its solvers, and the search for the consensus horizon."""
