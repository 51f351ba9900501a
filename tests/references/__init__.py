"""Independent references and made-up systems that the tests and the benchmarks share."""
