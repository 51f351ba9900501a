$look_up
  ! The post-fault ports, the loads' laws and P_m, from the table.
  SUBROUTINE zip_network(par, t, shares, pqbrak, p_m, slack_weights)
    DOUBLE PRECISION, INTENT(IN) :: par(PARAMETERS)
    COMPLEX(KIND(1d0)), INTENT(OUT) :: t(PORTS, PORTS), shares(LOADS, 3)
    DOUBLE PRECISION, INTENT(OUT) :: pqbrak(1), p_m(NODES), slack_weights(NODES)
    INTEGER, PARAMETER :: CELLS = PORTS * PORTS + 3 * LOADS, WIDTH = 2 * CELLS + 2 * NODES + 1
    DOUBLE PRECISION :: flat(WIDTH)
    COMPLEX(KIND(1d0)) :: entries(CELLS)

    CALL look_up(par, 0, flat)
    entries = CMPLX(flat(1:CELLS), flat(CELLS + 1:2 * CELLS), KIND(1d0))
    t = RESHAPE(entries(:PORTS * PORTS), [PORTS, PORTS], ORDER=[2, 1])
    shares = RESHAPE(entries(PORTS * PORTS + 1:), [LOADS, 3], ORDER=[2, 1])
    p_m = flat(2 * CELLS + 1:2 * CELLS + NODES)
    slack_weights = flat(2 * CELLS + NODES + 1:WIDTH - 1)
    pqbrak = flat(WIDTH)
  END SUBROUTINE zip_network
