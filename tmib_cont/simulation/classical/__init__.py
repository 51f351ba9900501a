"""The simulator of classical machines."""
