$look_up
  ! The swing coefficients (wanted = 0), or their derivatives by PAR(wanted), from the table.
  SUBROUTINE network(par, wanted, y, p_m, slack_weights)
    DOUBLE PRECISION, INTENT(IN) :: par(PARAMETERS)
    INTEGER, INTENT(IN) :: wanted
    COMPLEX(KIND(1d0)), INTENT(OUT) :: y(NODES, NODES)
    DOUBLE PRECISION, INTENT(OUT) :: p_m(NODES), slack_weights(NODES)
    INTEGER, PARAMETER :: CELLS = NODES * NODES, WIDTH = 2 * CELLS + 2 * NODES
    DOUBLE PRECISION :: flat(WIDTH)

    CALL look_up(par, wanted, flat)
    y = RESHAPE(CMPLX(flat(1:CELLS), flat(CELLS + 1:2 * CELLS), KIND(1d0)), [NODES, NODES], ORDER=[2, 1])
    p_m = flat(2 * CELLS + 1:2 * CELLS + NODES)
    slack_weights = flat(2 * CELLS + NODES + 1:)
  END SUBROUTINE network
