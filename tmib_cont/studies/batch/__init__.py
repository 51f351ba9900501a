"""Studies of many faults and settings, cut into chunks that run anywhere: `screen` and `optimise`."""
