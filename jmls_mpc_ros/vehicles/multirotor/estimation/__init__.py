"""The multirotor's estimator. docs/diagnosis.md describes it."""
