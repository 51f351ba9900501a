"""The package's speed and size against its targets. Run `python -m benchmarks --help`."""
