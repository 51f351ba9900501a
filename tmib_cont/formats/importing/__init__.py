"""Cases from other tools: a PSS/E or MATPOWER network, joined with a file of machine data."""
