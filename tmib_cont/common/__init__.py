"""What every layer shares: the declared options, metrics, limits, warnings and errors."""
