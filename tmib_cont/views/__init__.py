"""Figures and the explorer. Nothing here computes."""
