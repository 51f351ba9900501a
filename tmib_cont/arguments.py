"""Checks on plain arguments, light enough to run before any heavy library loads."""
