def func():
    """The two-machine infinite-bus swing equations, with P_a held.

    States: delta_1, delta_2 (rad) and omega_1, omega_2 (rad/s).
    Parameters: B_12, then the net powers P = P_m - P_a, the couplings to the
    infinite bus, the product of the two EMFs, and the inertias M = 2H/omega_0.
    """
    delta_1: real = u[0]
    delta_2: real = u[1]
    b_12: real = par[0]
    p_1: real = par[1]
    p_2: real = par[2]
    pbar_13: real = par[3]
    pbar_23: real = par[4]
    e_1_e_2: real = par[5]
    m_1: real = par[6]
    m_2: real = par[7]

    # The power that machine 1 sends to machine 2, and its slope.
    flow: real = e_1_e_2 * b_12 * sin(delta_1 - delta_2)
    tie: real = e_1_e_2 * b_12 * cos(delta_1 - delta_2)
    f[0] = u[2]
    f[1] = u[3]
    f[2] = (p_1 - pbar_13 * sin(delta_1) - flow) / m_1
    f[3] = (p_2 - pbar_23 * sin(delta_2) + flow) / m_2
    if ijac == 0:
        return

    for i in range(4):
        for k in range(4):
            dfdu[i, k] = 0.0
    dfdu[0, 2] = 1.0
    dfdu[1, 3] = 1.0
    dfdu[2, 0] = -(pbar_13 * cos(delta_1) + tie) / m_1
    dfdu[2, 1] = tie / m_1
    dfdu[3, 0] = tie / m_2
    dfdu[3, 1] = -(pbar_23 * cos(delta_2) + tie) / m_2
    if ijac == 1:
        return

    for i in range(4):
        for k in range(8):
            dfdp[i, k] = 0.0
    dfdp[2, 0] = -e_1_e_2 * sin(delta_1 - delta_2) / m_1
    dfdp[3, 0] = e_1_e_2 * sin(delta_1 - delta_2) / m_2
    dfdp[2, 1] = 1.0 / m_1
    dfdp[3, 2] = 1.0 / m_2
    dfdp[2, 3] = -sin(delta_1) / m_1
    dfdp[3, 4] = -sin(delta_2) / m_2
    dfdp[2, 5] = -b_12 * sin(delta_1 - delta_2) / m_1
    dfdp[3, 5] = b_12 * sin(delta_1 - delta_2) / m_2
    dfdp[2, 6] = -f[2] / m_1
    dfdp[3, 7] = -f[3] / m_2


def stpnt():
    """The post-fault stable point, at rest."""
    for i in range(4):
        u[i] = START_STATE[i]
    for k in range(8):
        par[k] = START_PARAMETERS[k]
