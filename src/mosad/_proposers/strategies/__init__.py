"""Evolution strategies, which vary the ordered variables and learn how far to step."""
