"""`optimise`: what is maximised, the search for the best setting, and the report of it."""
