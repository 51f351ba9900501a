"""Turbines with their governors: each gives the mechanical power Pm."""
