def network(par: real[PARAMETERS], wanted: integer, y: complex[NODES, NODES], p_m: real[NODES], slack_weights: real[NODES]):
    """The reduced network of three nodes (wanted = 0), or its derivative by one parameter.

    Parameters: B_12, the powers P = P_m - |E|^2 G_ii, the couplings |E_i||E_k| B_ik to the
    third node, the product of the first two EMFs, and the three losses |E_i||E_k| G_ik.
    """
    term: real[PARAMETERS]
    whole: real = 0.0
    if wanted == 0:
        whole = 1.0
    for k in range(PARAMETERS):
        term[k] = whole * par[k]
        if wanted == ordinal(k):
            term[k] = 1.0
    pbar_12: real = par[0] * par[5]
    if wanted != 0:
        pbar_12 = term[0] * par[5] + par[0] * term[5]

    p_m[0] = term[1]
    p_m[1] = term[2]
    p_m[2] = -term[1] - term[2]
    y[0, 1] = rectangular(term[8], pbar_12)
    y[0, 2] = rectangular(term[6], term[3])
    y[1, 2] = rectangular(term[7], term[4])
    for i in range(NODES):
        slack_weights[i] = whole * NODE_WEIGHTS[i]
        y[i, i] = 0.0
        for k in range(i + 1, NODES):
            y[k, i] = y[i, k] - whole * SKEW[i, k]
            y[i, k] += whole * SKEW[i, k]

