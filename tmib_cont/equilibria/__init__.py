"""The reduced machine model: forces, energy, equilibria and the closest UEP."""
