def unpack_angles(ndim: integer, u: real[ndim], sep: real[NODES], angle: real[NODES]):
    """The states are the stable point of the lossy system, then an equilibrium of
    the conservative one. With NDIM halved only the stable point is followed.
    Angles are measured from the last node.
    """
    for i in range(NODES):
        sep[i] = 0.0
        angle[i] = 0.0
    for i in range(ANGLES):
        sep[i] = u[i]
        angle[i] = u[ndim - ANGLES + i]


def residual(y: complex[NODES, NODES], p_m: real[NODES], slack_weights: real[NODES], sep: real[NODES], angle: real[NODES], r: real[STATES]):
    """First the lossy power balance at the stable point. Then the conservative
    balance, whose net power P_m - P_a is the lossless flow at the stable point.
    """
    force: real[ANGLES]
    lossy_force(y, p_m, slack_weights, sep, force)
    for i in range(ANGLES):
        r[i] = force[i]
        r[ANGLES + i] = 0.0
        for k in range(NODES):
            pbar: real = 0.5 * im(y[i, k] + y[k, i])
            r[ANGLES + i] += pbar * (sin(sep[i] - sep[k]) - sin(angle[i] - angle[k]))


def jacobian(y: complex[NODES, NODES], slack_weights: real[NODES], sep: real[NODES], angle: real[NODES], dr: real[STATES, STATES]):
    """The derivative of the residual with respect to the states."""
    slope: real[ANGLES, ANGLES]
    at_sep: real[NODES, NODES]
    at_angle: real[NODES, NODES]
    for i in range(NODES):
        at_sep[i, i] = 0.0
        at_angle[i, i] = 0.0
        for k in range(NODES):
            if k != i:
                pbar: real = 0.5 * im(y[i, k] + y[k, i])
                at_sep[i, k] = -pbar * cos(sep[i] - sep[k])
                at_angle[i, k] = pbar * cos(angle[i] - angle[k])
                at_sep[i, i] -= at_sep[i, k]
                at_angle[i, i] -= at_angle[i, k]
    lossy_slope(y, slack_weights, sep, slope)
    for k in range(ANGLES):
        for i in range(ANGLES):
            dr[i, k] = slope[i, k]
            dr[i, ANGLES + k] = 0.0
            dr[ANGLES + i, k] = at_sep[i, k]
            dr[ANGLES + i, ANGLES + k] = at_angle[i, k]


def func():
    """The equilibrium conditions as algebraic equations (IPS = 0)."""
    y: complex[NODES, NODES]
    dy: complex[NODES, NODES]
    p_m: real[NODES]
    dp_m: real[NODES]
    slack_weights: real[NODES]
    next_weights: real[NODES]
    sep: real[NODES]
    angle: real[NODES]
    r: real[STATES]
    by_network: real[STATES]
    by_weights: real[STATES]
    dr: real[STATES, STATES]
    unpack_angles(ndim, u, sep, angle)
    network(par, 0, y, p_m, slack_weights)
    residual(y, p_m, slack_weights, sep, angle, r)
    for i in range(ndim):
        f[i] = r[i]
    if ijac == 0:
        return

    jacobian(y, slack_weights, sep, angle, dr)
    for i in range(ndim):
        for k in range(ndim):
            dfdu[i, k] = dr[i, k]
    if ijac == 1:
        return

    # The residual is linear in (y, p_m) and affine in slack_weights, so these are exact.
    for k in range(PARAMETERS):
        network(par, ordinal(k), dy, dp_m, next_weights)
        for i in range(NODES):
            next_weights[i] += slack_weights[i]
        residual(dy, dp_m, slack_weights, sep, angle, by_network)
        residual(y, p_m, next_weights, sep, angle, by_weights)
        for i in range(ndim):
            dfdp[i, k] = by_network[i] + (by_weights[i] - r[i])


def pvls():
    """Sets the last parameter to the smallest pivot of the stable point's stiffness,
    relative to the couplings. At zero the stable point is lost, and every branch ends.
    """
    y: complex[NODES, NODES]
    p_m: real[NODES]
    slack_weights: real[NODES]
    sep: real[NODES]
    angle: real[NODES]
    dr: real[STATES, STATES]
    unpack_angles(ANGLES, u, sep, angle)
    network(par, 0, y, p_m, slack_weights)
    jacobian(y, slack_weights, sep, angle, dr)
    par[PARAMETERS] = 1.0
    for j in range(ANGLES):
        bound: real = 0.0
        for k in range(NODES):
            if k != j:
                bound += abs(im(y[j, k]))
        par[PARAMETERS] = min(par[PARAMETERS], -dr[j, j] / bound)
        for i in range(j + 1, ANGLES):
            for k in range(j + 1, ANGLES):
                dr[i, k] -= dr[i, j] * dr[j, k] / dr[j, j]


def stpnt():
    """The stable point, as both halves of the state."""
    for i in range(ndim):
        u[i] = START_STATE[i]
    for k in range(PARAMETERS):
        par[k] = START_PARAMETERS[k]
