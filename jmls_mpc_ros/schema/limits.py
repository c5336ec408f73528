"""The largest files and problems that are accepted. Each is checked before memory is taken."""

FILE_BYTES = 2_000_000
NESTING = 32
VALUES = 500_000  # in one file, with its aliases expanded
STATES = 200
INPUTS = 64
MODES = 100
BARRIERS = 200
HORIZON = 500
PROBLEM_ENTRIES = 40_000_000  # modes x horizon x (states + inputs + barriers) x plan variables
SIMULATION_STEPS = 10_000_000
TRIALS = 1_000_000
MAGNITUDE = 1e15  # of any number
