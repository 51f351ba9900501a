def accelerate(force: real[ANGLES], rate: real[ANGLES]):
    """The accelerations that a force gives the angles."""
    for i in range(ANGLES):
        rate[i] = 0.0
        for k in range(ANGLES):
            rate[i] += INVERSE_INERTIA[i, k] * force[k]


def func():
    """The undamped swing equations with all their losses.

    States: the angles from the last node (rad), then their speeds (rad/s).
    """
    own: real[PARAMETERS]
    y: complex[NODES, NODES]
    dy: complex[NODES, NODES]
    p_m: real[NODES]
    dp_m: real[NODES]
    slack_weights: real[NODES]
    next_weights: real[NODES]
    angle: real[NODES]
    force: real[ANGLES]
    change: real[ANGLES]
    by_weights: real[ANGLES]
    rate: real[ANGLES]
    slope: real[ANGLES, ANGLES]
    by_parameter: real[STATES, PARAMETERS]
    # Under IPS = 1 AUTO keeps PAR(11) for itself, so any later parameters lie one place further on.
    for k in range(BEFORE_PERIOD):
        own[k] = par[k]
    for k in range(BEFORE_PERIOD, PARAMETERS):
        own[k] = par[k + 1]
    for i in range(ANGLES):
        angle[i] = u[i]
    angle[ANGLES] = 0.0
    network(own, 0, y, p_m, slack_weights)
    lossy_force(y, p_m, slack_weights, angle, force)
    accelerate(force, rate)
    for i in range(ANGLES):
        f[i] = u[ANGLES + i]
        f[ANGLES + i] = rate[i]
    if ijac == 0:
        return

    lossy_slope(y, slack_weights, angle, slope)
    for k in range(STATES):
        for i in range(STATES):
            dfdu[i, k] = 0.0
    for k in range(ANGLES):
        dfdu[k, ANGLES + k] = 1.0
        for i in range(ANGLES):
            for j in range(ANGLES):
                dfdu[ANGLES + i, k] += INVERSE_INERTIA[i, j] * slope[j, k]
    if ijac == 1:
        return

    # The force is linear in (y, p_m) and affine in slack_weights, so these are exact.
    for k in range(PARAMETERS):
        network(own, ordinal(k), dy, dp_m, next_weights)
        for i in range(NODES):
            next_weights[i] += slack_weights[i]
        lossy_force(dy, dp_m, slack_weights, angle, change)
        lossy_force(y, p_m, next_weights, angle, by_weights)
        for i in range(ANGLES):
            change[i] += by_weights[i] - force[i]
        accelerate(change, rate)
        for i in range(ANGLES):
            by_parameter[i, k] = 0.0
            by_parameter[ANGLES + i, k] = rate[i]
    for i in range(STATES):
        for k in range(BEFORE_PERIOD):
            dfdp[i, k] = by_parameter[i, k]
        for k in range(BEFORE_PERIOD, PARAMETERS):
            dfdp[i, k + 1] = by_parameter[i, k]


def stpnt():
    """The post-fault stable point, at rest."""
    for i in range(STATES):
        u[i] = START_STATE[i]
    for k in range(BEFORE_PERIOD):
        par[k] = START_PARAMETERS[k]
    for k in range(BEFORE_PERIOD, PARAMETERS):
        par[k + 1] = START_PARAMETERS[k]
