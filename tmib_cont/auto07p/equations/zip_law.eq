def low_voltage_law(v: real, pqbrak: real, law: real[4]):
    """The admittances kI/v and kP/v**2 of a unit constant current and a unit constant power,
    at the voltage v; and then their derivatives by v. Neither load can hold as v falls to zero:
    kI = 1 - (1 - v/0.5)**2 below 0.5;
    kP = 1 - 2 (1 - v/pqbrak)**2 below pqbrak, and 2 (v/pqbrak)**2 below half of that.
    """
    law[0] = (2.0 - v / 0.5) / 0.5
    law[2] = -4.0
    if 0.5 < v:
        law[0] = 1.0 / v
        law[2] = -1.0 / (v * v)
    law[1] = 2.0 / (pqbrak * pqbrak)
    law[3] = 0.0
    if 0.5 * pqbrak < v:
        lacking: real = 1.0 - min(v / pqbrak, 1.0)
        law[1] = (1.0 - 2.0 * lacking * lacking) / (v * v)
        law[3] = (4.0 * lacking / (pqbrak * v) - 2.0 * law[1]) / v


