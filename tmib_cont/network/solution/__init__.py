"""The network's solution. Nothing outside this folder multiplies by an admittance matrix."""
