"""A case, its parameters and faults; power flow; Kron reduction."""
