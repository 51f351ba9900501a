"""Symbolic expressions, and their translation into NumPy calls, machine code and Fortran."""
