"""The simulated clearing time τ, its estimates, and the other metrics of a fault."""
