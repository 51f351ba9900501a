"""Branches, folds and switches: in B_12, in one parameter, in two."""
