"""The part of the MATLAB language that MATPOWER case files use. Nothing in a file is ever run."""
