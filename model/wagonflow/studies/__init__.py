"""Studies: each asks one question of many solves, and is called like `solve`, with a problem and options."""
