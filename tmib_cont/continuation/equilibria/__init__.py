"""The classical model's equilibria along one parameter, and their folds and switches in a plane of two."""
