def connect_loads(base: complex[PORTS, PORTS], par: real[PARAMETERS], wanted: integer, y: complex[NODES, NODES]):
    """The reduced admittance matrix y, or its derivative by parameter number `wanted`."""
    t: complex[PORTS, PORTS]
    with_loads(base, par, t)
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
