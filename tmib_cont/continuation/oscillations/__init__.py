"""The operating point along parameters: its Hopf points, their curves, and the orbits born at them."""
