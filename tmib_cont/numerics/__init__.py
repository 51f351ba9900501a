"""Numerical tools that know nothing of power systems: batches, Newton's method, and compiled lanes."""
