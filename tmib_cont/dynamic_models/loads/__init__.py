"""Loads that are not impedances: static laws of voltage and frequency, and induction motors."""
