"""Exciters: each gives the field voltage Efd."""
