def with_loads(base: complex[PORTS, PORTS], par: real[PARAMETERS], t: complex[PORTS, PORTS]):
    """The port matrix t with the loads' admittances at their G and B.
    The ports are the machines, then the load buses. Each load is an exact rank-one
    change, so the rest of the network needs no more than the constant `base`.
    """
    column: complex[PORTS]
    row: complex[PORTS]
    for i in range(PORTS):
        for k in range(PORTS):
            t[i, k] = base[i, k]
    for j in range(LOADS):
        # What the load adds to the 1 p.u. that `base` already holds.
        load: complex = rectangular(par[j] - 1.0, par[LOADS + j])
        for i in range(PORTS):
            column[i] = t[i, NODES + j] * load / (1.0 + load * t[NODES + j, NODES + j])
            row[i] = t[NODES + j, i]
        for i in range(PORTS):
            for k in range(PORTS):
                t[i, k] -= column[i] * row[k]


