"""The largest files and problems that are accepted. Each is checked before memory is taken."""

FILE_BYTES = 2_000_000  # of a scenario or suite
NESTING = 32  # levels of YAML; far under Python's limit on recursion
VALUES = 500_000  # in one file, with its aliases expanded
STATES = 200  # of a model, and its measurements likewise
INPUTS = 64  # of a model
MODES = 100  # of a model
BARRIERS = 200  # rows of the safe set
HORIZON = 500  # prediction steps
PROBLEM_ENTRIES = 40_000_000  # modes x horizon x (states + inputs + barriers) x plan variables
SIMULATION_STEPS = 10_000_000  # in one run, all of which are kept in memory
TRIALS = 1_000_000  # in one suite, whose rows are all kept in memory
MAGNITUDE = 1e15  # of any number
