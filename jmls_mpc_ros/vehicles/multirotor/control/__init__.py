"""The multirotor's optimal control problem, and its set points."""
