def lossy_force(y: complex[NODES, NODES], p_m: real[NODES], slack_weights: real[NODES], angle: real[NODES], force: real[ANGLES]):
    """The power that accelerates each machine, less its share of the total imbalance.
    y is scaled by the EMFs, and slack_weights are those shares.
    """
    p_acc: real[NODES]
    total: real = 0.0
    for i in range(NODES):
        p_acc[i] = p_m[i]
        for k in range(NODES):
            p_acc[i] -= re(y[i, k]) * cos(angle[i] - angle[k]) + im(y[i, k]) * sin(angle[i] - angle[k])
        total += p_acc[i]
    for i in range(ANGLES):
        force[i] = p_acc[i] - slack_weights[i] * total


def lossy_slope(y: complex[NODES, NODES], slack_weights: real[NODES], angle: real[NODES], slope: real[ANGLES, ANGLES]):
    """The derivative of that force with respect to the angles."""
    by_node: real[NODES, NODES]
    for i in range(NODES):
        by_node[i, i] = 0.0
        for k in range(NODES):
            if k != i:
                by_node[i, k] = im(y[i, k]) * cos(angle[i] - angle[k]) - re(y[i, k]) * sin(angle[i] - angle[k])
                # Turning every node together changes nothing, so each row sums to zero.
                by_node[i, i] -= by_node[i, k]
    for k in range(ANGLES):
        total: real = 0.0
        for i in range(NODES):
            total += by_node[i, k]
        for i in range(ANGLES):
            slope[i, k] = by_node[i, k] - slack_weights[i] * total

