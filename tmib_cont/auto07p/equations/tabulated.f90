  ! The swing coefficients (wanted = 0), or their derivatives by PAR(wanted), from the
  ! Chebyshev patches in table.dat. Outside the nearest patch they go on in straight lines.
  SUBROUTINE network(par, wanted, y, p_m, slack_weights)
    DOUBLE PRECISION, INTENT(IN) :: par(PARAMETERS)
    INTEGER, INTENT(IN) :: wanted
    COMPLEX(KIND(1d0)), INTENT(OUT) :: y(NODES, NODES)
    DOUBLE PRECISION, INTENT(OUT) :: p_m(NODES), slack_weights(NODES)
    INTEGER, PARAMETER :: CELLS = NODES * NODES, WIDTH = 2 * CELLS + 2 * NODES
    DOUBLE PRECISION, ALLOCATABLE, SAVE :: low(:, :), high(:, :), series(:, :, :, :)
    INTEGER, SAVE :: patches, terms(2)
    DOUBLE PRECISION :: basis(64, 2), slope(64), flat(WIDTH), x, edge, half
    INTEGER :: patch, axis, j, k

    IF (.NOT. ALLOCATED(series)) THEN
      OPEN (31, FILE='table.dat', STATUS='OLD', ACCESS='STREAM', FORM='UNFORMATTED')
      READ (31) patches, terms
      ALLOCATE (low(2, patches), high(2, patches), series(WIDTH, terms(2), terms(1), patches))
      READ (31) low, high, series
      CLOSE (31)
    END IF
    patch = MINLOC(MAX(0d0, low(1, :) - par(1), par(1) - high(1, :)) &
                 + MAX(0d0, low(2, :) - par(2), par(2) - high(2, :)), 1)

    DO axis = 1, 2
      half = (high(axis, patch) - low(axis, patch)) / 2
      x = (par(axis) - low(axis, patch)) / half - 1
      edge = MAX(-1d0, MIN(1d0, x))
      basis(1:2, axis) = [1d0, edge]
      slope(1:2) = [0d0, 1d0]
      DO k = 3, terms(axis)
        basis(k, axis) = 2 * edge * basis(k - 1, axis) - basis(k - 2, axis)
        slope(k) = 2 * basis(k - 1, axis) + 2 * edge * slope(k - 1) - slope(k - 2)
      END DO
      DO k = 1, terms(axis)
        basis(k, axis) = MERGE(slope(k) / half, basis(k, axis) + (x - edge) * slope(k), axis == wanted)
      END DO
    END DO

    flat = 0
    DO j = 1, terms(1)
      DO k = 1, terms(2)
        flat = flat + series(:, k, j, patch) * (basis(j, 1) * basis(k, 2))
      END DO
    END DO
    y = RESHAPE(CMPLX(flat(1:CELLS), flat(CELLS + 1:2 * CELLS), KIND(1d0)), [NODES, NODES], ORDER=[2, 1])
    p_m = flat(2 * CELLS + 1:2 * CELLS + NODES)
    slack_weights = flat(2 * CELLS + NODES + 1:)
  END SUBROUTINE network
