def port_sources(ndim: integer, u: real[ndim], shares: complex[LOADS, 3], pqbrak: real, source: complex[PORTS], change: complex[2, PORTS]):
    """What drives each port: exp(j delta) at a node, and at a load bus the current that the load
    draws less than its pre-fault admittance would. `change` holds their derivatives: by the
    angle at a node, and by the real and the imaginary part of the voltage at a load bus.
    """
    law: real[4]
    for i in range(NODES):
        source[i] = 1.0
        change[0, i] = 0.0
        change[1, i] = 0.0
    for i in range(ANGLES):
        source[i] = rectangular(cos(u[i]), sin(u[i]))
        change[0, i] = rectangular(0.0, 1.0) * source[i]
    for j in range(LOADS):
        voltage: complex = rectangular(u[FIRST_REAL + j], u[FIRST_IMAGINARY + j])
        v: real = sqrt(re(voltage * conj(voltage)) + 1e-30)
        low_voltage_law(v, pqbrak, law)
        extra: complex = shares[j, 0] * law[0] + shares[j, 1] * law[1] + shares[j, 2]
        slope: complex = (shares[j, 0] * law[2] + shares[j, 1] * law[3]) * voltage / v
        source[NODES + j] = -extra * voltage
        change[0, NODES + j] = -extra - slope * re(voltage)
        change[1, NODES + j] = -extra * rectangular(0.0, 1.0) - slope * im(voltage)


def rates_of(p_acc: real[NODES], slack_weights: real[NODES], pull: complex[LOADS], rate: real[STATES]):
    """The rates that the nodes' accelerating powers give the speeds, and that the network's
    pull gives the voltages. Each node takes its share of the total imbalance.
    """
    total: real = 0.0
    for i in range(NODES):
        total += p_acc[i]
    for i in range(ANGLES):
        rate[i] = 0.0
        rate[ANGLES + i] = 0.0
        for k in range(ANGLES):
            rate[ANGLES + i] += INVERSE_INERTIA[i, k] * (p_acc[k] - slack_weights[k] * total)
    for j in range(LOADS):
        rate[FIRST_REAL + j] = re(pull[j]) / LAG
        rate[FIRST_IMAGINARY + j] = im(pull[j]) / LAG


def rates_by_source(t: complex[PORTS, PORTS], source: complex[PORTS], slack_weights: real[NODES], moved: complex[PORTS], rate: real[STATES]):
    """How the rates change as the ports' sources change by `moved`."""
    p_acc: real[NODES]
    pull: complex[LOADS]
    for i in range(NODES):
        p_acc[i] = 0.0
        for k in range(PORTS):
            p_acc[i] += re(conj(source[i]) * t[i, k] * moved[k] + conj(moved[i]) * t[i, k] * source[k])
    for j in range(LOADS):
        pull[j] = 0.0
        for k in range(PORTS):
            pull[j] += t[NODES + j, k] * moved[k]
    rates_of(p_acc, slack_weights, pull, rate)


def func():
    """The swing equations with all their losses, and with loads that depend on the voltage.

    States: the angles from the last node (rad), their speeds (rad/s), and then the real and the
    imaginary parts of the loads' voltages (p.u.). Each voltage lags the network's solution by LAG,
    and each speed has the slight damping SETTLING, so that AUTO can label the stable branches.
    Neither moves any equilibrium or fold. Where a lag's own eigenvalue crosses zero, the branch
    passes through the singular surface, beyond which its stability has no meaning.
    """
    own: real[PARAMETERS]
    t: complex[PORTS, PORTS]
    shares: complex[LOADS, 3]
    pqbrak: real[1]
    p_acc: real[NODES]
    slack_weights: real[NODES]
    source: complex[PORTS]
    change: complex[2, PORTS]
    moved: complex[PORTS]
    pull: complex[LOADS]
    rate: real[STATES]
    # Under IPS = 1 AUTO keeps PAR(11) for itself, so any later parameters lie one place further on.
    for k in range(BEFORE_PERIOD):
        own[k] = par[k]
    for k in range(BEFORE_PERIOD, PARAMETERS):
        own[k] = par[k + 1]
    zip_network(own, t, shares, pqbrak, p_acc, slack_weights)
    port_sources(ndim, u, shares, pqbrak[0], source, change)
    # A node's row of t gives minus its current, and a load's row gives its voltage.
    for i in range(NODES):
        for k in range(PORTS):
            p_acc[i] += re(conj(source[i]) * t[i, k] * source[k])
    for j in range(LOADS):
        pull[j] = -rectangular(u[FIRST_REAL + j], u[FIRST_IMAGINARY + j])
        for k in range(PORTS):
            pull[j] += t[NODES + j, k] * source[k]
    rates_of(p_acc, slack_weights, pull, f)
    for i in range(ANGLES):
        f[i] = u[ANGLES + i]
        f[ANGLES + i] -= SETTLING * u[ANGLES + i]
    if ijac == 0:
        return

    for k in range(PORTS):
        moved[k] = 0.0
    for k in range(ANGLES):
        moved[k] = change[0, k]
        rates_by_source(t, source, slack_weights, moved, rate)
        moved[k] = 0.0
        for i in range(STATES):
            dfdu[i, k] = rate[i]
            dfdu[i, ANGLES + k] = 0.0
        dfdu[k, ANGLES + k] = 1.0
        dfdu[ANGLES + k, ANGLES + k] = -SETTLING
    for j in range(LOADS):
        moved[NODES + j] = change[0, NODES + j]
        rates_by_source(t, source, slack_weights, moved, rate)
        rate[FIRST_REAL + j] -= 1.0 / LAG
        for i in range(STATES):
            dfdu[i, FIRST_REAL + j] = rate[i]
        moved[NODES + j] = change[1, NODES + j]
        rates_by_source(t, source, slack_weights, moved, rate)
        rate[FIRST_IMAGINARY + j] -= 1.0 / LAG
        for i in range(STATES):
            dfdu[i, FIRST_IMAGINARY + j] = rate[i]
        moved[NODES + j] = 0.0


def stpnt():
    """The post-fault stable point, at rest."""
    for i in range(STATES):
        u[i] = START_STATE[i]
    for k in range(BEFORE_PERIOD):
        par[k] = START_PARAMETERS[k]
    for k in range(BEFORE_PERIOD, PARAMETERS):
        par[k + 1] = START_PARAMETERS[k]
