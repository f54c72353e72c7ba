"""Where data lives: places, scratch space, the Delta tables, runs and commits."""
