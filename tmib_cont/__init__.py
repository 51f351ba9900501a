"""Transient stability against a parameter."""
