"""Other solvers, which only the benchmark uses."""
