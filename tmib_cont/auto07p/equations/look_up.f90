  ! The tabulated values at these parameters (wanted = 0), or their derivatives by par(wanted).
  ! The file holds the sizes, the patches' lower and upper corners, and then their Chebyshev series.
  ! Outside the nearest patch, a series goes on in a straight line.
  SUBROUTINE look_up(par, wanted, values)
    DOUBLE PRECISION, INTENT(IN) :: par(:)
    INTEGER, INTENT(IN) :: wanted
    DOUBLE PRECISION, INTENT(OUT) :: values(:)
    DOUBLE PRECISION, ALLOCATABLE, SAVE :: low(:, :), high(:, :), series(:, :, :, :)
    DOUBLE PRECISION, SAVE :: width(2)
    INTEGER, SAVE :: patches, terms(2)
    DOUBLE PRECISION :: place(2), basis(64, 2), slope(64), x, edge, half
    INTEGER :: file, patch, axis, j, k

    !$$OMP CRITICAL
    IF (.NOT. ALLOCATED(series)) THEN
      OPEN (NEWUNIT=file, FILE='$file', STATUS='OLD'$access)
      READ (file$format) patches, terms
      ALLOCATE (low(2, patches), high(2, patches), series(SIZE(values), terms(2), terms(1), patches))
      READ (file$format) low, high, series
      CLOSE (file)
      width = MAXVAL(high, 2) - MINVAL(low, 2)
    END IF
    !$$OMP END CRITICAL
    place = 0.5d0  ! a table in one parameter has a dummy second one, from 0 to 1
    place(:SIZE(par)) = par
    patch = MINLOC(MAX(0d0, low(1, :) - place(1), place(1) - high(1, :)) / width(1) &
                 + MAX(0d0, low(2, :) - place(2), place(2) - high(2, :)) / width(2), 1)

    DO axis = 1, 2
      half = (high(axis, patch) - low(axis, patch)) / 2
      x = (place(axis) - low(axis, patch)) / half - 1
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

    values = 0
    DO j = 1, terms(1)
      DO k = 1, terms(2)
        values = values + series(:, k, j, patch) * (basis(j, 1) * basis(k, 2))
      END DO
    END DO
  END SUBROUTINE look_up
