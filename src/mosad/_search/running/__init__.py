"""Running a search to its end: the driver, its evaluators, stopping and recovery."""
