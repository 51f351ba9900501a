"""Eigenvalues, participation factors, and the one rule for calling an operating point stable."""
