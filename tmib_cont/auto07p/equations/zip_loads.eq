def zip_network(par: real[PARAMETERS], t: complex[PORTS, PORTS], shares: complex[LOADS, 3], pqbrak: real[1], p_m: real[NODES], slack_weights: real[NODES]):
    """The post-fault ports, the loads' laws and P_m. The EMFs keep their pre-fault angles, and P_m is
    what the pre-fault network draws. A load's admittance exceeds its pre-fault one, G + jB, by
    shares(1) kI/v + shares(2) kP/v**2 + shares(3), which is zero at its pre-fault voltage.
    """
    before: complex[PORTS]
    law: real[4]
    current_share: real = par[2 * LOADS]
    power_share: real = par[2 * LOADS + 1]
    pqbrak[0] = par[2 * LOADS + 2]
    with_loads(BASE_PRE, par, t)
    for i in range(PORTS):
        before[i] = 0.0
        for k in range(NODES):
            before[i] += t[i, k] * rectangular(cos(DELTA_PRE[k]), sin(DELTA_PRE[k]))
    for i in range(NODES):
        p_m[i] = -re(before[i] * rectangular(cos(DELTA_PRE[i]), -sin(DELTA_PRE[i])))
        slack_weights[i] = NODE_WEIGHTS[i]
    for j in range(LOADS):
        v: real = sqrt(re(before[NODES + j] * conj(before[NODES + j])))
        low_voltage_law(v, pqbrak[0], law)
        g: real = HAS_SHARES[j] * par[j]
        b: real = HAS_SHARES[j] * par[LOADS + j]
        current: complex = rectangular(g * (current_share + OFFSETS[j, 0]), b * (current_share + OFFSETS[j, 1]))
        power: complex = rectangular(g * (power_share + OFFSETS[j, 2]), b * (power_share + OFFSETS[j, 3]))
        shares[j, 0] = current / law[0]
        shares[j, 1] = power / law[1]
        shares[j, 2] = -current - power
    with_loads(BASE_POST, par, t)


