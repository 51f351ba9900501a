"""The equilibria of the classical model along one parameter, and their folds and switches in a plane of two."""
