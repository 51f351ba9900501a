  ! Newton's method for the currents J that loads and plants feed in, which depend on their own voltages.
  ! It runs to rounding level at every call, so AUTO sees the true system and no state is added to it.
  SUBROUTINE solve_currents(x, in_re, in_im, out_re, out_im)
    REAL(dp), INTENT(IN) :: x($states)
    REAL(dp), INTENT(INOUT) :: in_re(INPUTS), in_im(INPUTS), out_re(TERMINALS), out_im(TERMINALS)
    INTEGER, PARAMETER :: P = $count, MOST_STEPS = 60
$places
    REAL(dp), PARAMETER :: NUDGE = 1d-7, LONGEST_STEP = 0.5d0
    REAL(dp) :: wanted(2*P), by_re(2*P), by_im(2*P), step(2*P), matrix(2*P, 2*P)
    INTEGER :: iteration, k, row
    DO iteration = 1, MOST_STEPS
      CALL wanted_currents(x, out_re, out_im, wanted)
      CALL wanted_currents(x, out_re + NUDGE, out_im, by_re)
      CALL wanted_currents(x, out_re, out_im + NUDGE, by_im)
      by_re = (by_re - wanted)/NUDGE
      by_im = (by_im - wanted)/NUDGE
      ! The matrix is 1 less the derivative of the wanted currents by J. Real parts come first.
      DO k = 1, 2*P
        row = AT(MOD(k - 1, P) + 1)
        matrix(k, :P) = -by_re(k)*g(row, AT) - by_im(k)*b(row, AT)
        matrix(k, P + 1:) = by_re(k)*b(row, AT) - by_im(k)*g(row, AT)
        matrix(k, k) = matrix(k, k) + 1
      END DO
      step = wanted - [in_re(AT), in_im(AT)]
      CALL eliminate(2*P, matrix, step)
      step = step*LONGEST_STEP/MAX(MAXVAL(ABS(step)), LONGEST_STEP)
      in_re(AT) = in_re(AT) + step(:P)
      in_im(AT) = in_im(AT) + step(P + 1:)
      CALL multiply(in_re, in_im, out_re, out_im)
      IF (MAXVAL(ABS(step)) < 1d-9) RETURN
    END DO
    ! An unsolved network must not pass for a solution, so AUTO gets rates that it cannot converge on.
    out_re = 1d6
  END SUBROUTINE

  ! The current that each such device wants at these voltages: all the real parts, then the imaginary ones.
  SUBROUTINE wanted_currents(x, out_re, out_im, wanted)
    REAL(dp), INTENT(IN) :: x($states), out_re(TERMINALS), out_im(TERMINALS)
    REAL(dp), INTENT(OUT) :: wanted(2*$count)
$injections
  END SUBROUTINE

  ! Gaussian elimination with partial pivoting. The solution replaces the right side.
  SUBROUTINE eliminate(n, matrix, side)
    INTEGER, INTENT(IN) :: n
    REAL(dp), INTENT(INOUT) :: matrix(n, n), side(n)
    INTEGER :: k, i, pivot
    DO k = 1, n
      pivot = k - 1 + MAXLOC(ABS(matrix(k:, k)), 1)
      IF (pivot > k) THEN
        matrix([k, pivot], :) = matrix([pivot, k], :)
        side([k, pivot]) = side([pivot, k])
      END IF
      matrix(k + 1:, k) = matrix(k + 1:, k)/matrix(k, k)
      side(k + 1:) = side(k + 1:) - matrix(k + 1:, k)*side(k)
      DO i = k + 1, n
        matrix(k + 1:, i) = matrix(k + 1:, i) - matrix(k + 1:, k)*matrix(k, i)
      END DO
    END DO
    DO k = n, 1, -1
      side(k) = (side(k) - DOT_PRODUCT(matrix(k, k + 1:), side(k + 1:)))/matrix(k, k)
    END DO
  END SUBROUTINE
