"""Models of machines and their controls, each written once as plain Python on symbolic values."""
