"""The three clearing times."""
