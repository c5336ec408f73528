"""The solvers, each behind `core.problem.Solver`."""
