def connect_loads(base: complex[PORTS, PORTS], par: real[PARAMETERS], wanted: integer, y: complex[NODES, NODES]):
    """The reduced admittance matrix y, or its derivative by parameter number `wanted`.
    The ports are the machines, then the load buses. Each load is an exact rank-one
    change, so the rest of the network needs no more than the constant `base`.
    """
    t: complex[PORTS, PORTS]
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
    for i in range(NODES):
        for k in range(NODES):
            y[i, k] = -t[i, k]
            for j in range(LOADS):
                if wanted == ordinal(j):
                    y[i, k] = t[i, NODES + j] * t[NODES + j, k]
                if wanted == LOADS + ordinal(j):
                    y[i, k] = t[i, NODES + j] * t[NODES + j, k] * rectangular(0.0, 1.0)


def network(par: real[PARAMETERS], wanted: integer, y: complex[NODES, NODES], p_m: real[NODES], slack_weights: real[NODES]):
    """The post-fault network and P_m (wanted = 0), or their derivatives by one parameter.
    The EMFs keep their pre-fault angles, and P_m is what the pre-fault network draws.
    """
    y_pre: complex[NODES, NODES]
    connect_loads(BASE_POST, par, wanted, y)
    connect_loads(BASE_PRE, par, wanted, y_pre)
    for i in range(NODES):
        p_m[i] = 0.0
        for k in range(NODES):
            apart: real = DELTA_PRE[i] - DELTA_PRE[k]
            p_m[i] += re(y_pre[i, k]) * cos(apart) + im(y_pre[i, k]) * sin(apart)
        slack_weights[i] = 0.0
        if wanted == 0:
            slack_weights[i] = NODE_WEIGHTS[i]
