"""Simulating machines with their own models and controls, on the Kron-reduced network."""
