def unpack_angles(ndim: integer, u: real[ndim], rest: real[NODES], angle: real[NODES]):
    """The states are the stable point of the lossy system, then an equilibrium of
    the conservative one. With NDIM halved only the stable point is followed.
    Angles are measured from the last node.
    """
    for i in range(NODES):
        rest[i] = 0.0
        angle[i] = 0.0
    for i in range(ANGLES):
        rest[i] = u[i]
        angle[i] = u[ndim - ANGLES + i]


def residual(y: complex[NODES, NODES], p_m: real[NODES], share: real[NODES], rest: real[NODES], angle: real[NODES], r: real[STATES]):
    """First the lossy power balance at the stable point. Then the conservative
    balance, whose net power P_m - P_a is the lossless flow at the stable point.
    """
    force: real[ANGLES]
    lossy_force(y, p_m, share, rest, force)
    for i in range(ANGLES):
        r[i] = force[i]
        r[ANGLES + i] = 0.0
        for k in range(NODES):
            pbar: real = 0.5 * im(y[i, k] + y[k, i])
            r[ANGLES + i] += pbar * (sin(rest[i] - rest[k]) - sin(angle[i] - angle[k]))


def jacobian(y: complex[NODES, NODES], share: real[NODES], rest: real[NODES], angle: real[NODES], dr: real[STATES, STATES]):
    """The derivative of the residual with respect to the states."""
    slope: real[ANGLES, ANGLES]
    at_rest: real[NODES, NODES]
    at_angle: real[NODES, NODES]
    for i in range(NODES):
        at_rest[i, i] = 0.0
        at_angle[i, i] = 0.0
        for k in range(NODES):
            if k != i:
                pbar: real = 0.5 * im(y[i, k] + y[k, i])
                at_rest[i, k] = -pbar * cos(rest[i] - rest[k])
                at_angle[i, k] = pbar * cos(angle[i] - angle[k])
                at_rest[i, i] -= at_rest[i, k]
                at_angle[i, i] -= at_angle[i, k]
    lossy_slope(y, share, rest, slope)
    for k in range(ANGLES):
        for i in range(ANGLES):
            dr[i, k] = slope[i, k]
            dr[i, ANGLES + k] = 0.0
            dr[ANGLES + i, k] = at_rest[i, k]
            dr[ANGLES + i, ANGLES + k] = at_angle[i, k]


def func():
    """The equilibrium conditions as algebraic equations (IPS = 0)."""
    y: complex[NODES, NODES]
    dy: complex[NODES, NODES]
    p_m: real[NODES]
    dp_m: real[NODES]
    share: real[NODES]
    next_share: real[NODES]
    rest: real[NODES]
    angle: real[NODES]
    r: real[STATES]
    by_network: real[STATES]
    by_share: real[STATES]
    dr: real[STATES, STATES]
    unpack_angles(ndim, u, rest, angle)
    network(par, 0, y, p_m, share)
    residual(y, p_m, share, rest, angle, r)
    for i in range(ndim):
        f[i] = r[i]
    if ijac == 0:
        return

    jacobian(y, share, rest, angle, dr)
    for i in range(ndim):
        for k in range(ndim):
            dfdu[i, k] = dr[i, k]
    if ijac == 1:
        return

    # The residual is linear in (y, p_m) and affine in share, so these are exact.
    for k in range(PARAMETERS):
        network(par, ordinal(k), dy, dp_m, next_share)
        for i in range(NODES):
            next_share[i] += share[i]
        residual(dy, dp_m, share, rest, angle, by_network)
        residual(y, p_m, next_share, rest, angle, by_share)
        for i in range(ndim):
            dfdp[i, k] = by_network[i] + (by_share[i] - r[i])


def pvls():
    """Sets the last parameter to the smallest pivot of the stable point's stiffness,
    relative to the couplings. At zero the stable point is lost, and every branch ends.
    """
    y: complex[NODES, NODES]
    p_m: real[NODES]
    share: real[NODES]
    rest: real[NODES]
    angle: real[NODES]
    dr: real[STATES, STATES]
    unpack_angles(ANGLES, u, rest, angle)
    network(par, 0, y, p_m, share)
    jacobian(y, share, rest, angle, dr)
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
