"""Uncertain cells as triangular fuzzy numbers: the optimum's range at each level, and Werners's compromise."""
