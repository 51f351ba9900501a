"""Following equilibria, Hopf points and orbits as parameters change."""
