  ! What follows from the power flow, as Chebyshev series in the parameters. The file holds its sizes, and
  ! then each patch's corners and coefficients. Outside the nearest patch a series goes on in a straight line.
  SUBROUTINE look_up(par, tabulated)
    REAL(dp), INTENT(IN) :: par(:)
    REAL(dp), INTENT(OUT) :: tabulated(:)
    REAL(dp), ALLOCATABLE, SAVE :: low(:, :), high(:, :), series(:, :, :, :)
    INTEGER, SAVE :: patches = 0, terms(2)
    REAL(dp) :: place(2), distance, least
    INTEGER :: file, patch, nearest, i, k
    !$$OMP CRITICAL
    IF (patches == 0) THEN
      OPEN (NEWUNIT=file, FILE='$file', STATUS='OLD')
      READ (file, *) patches, terms
      ALLOCATE (low(2, patches), high(2, patches), series(SIZE(tabulated), terms(2), terms(1), patches))
      READ (file, *) (low(:, patch), high(:, patch), series(:, :, :, patch), patch=1, patches)
      CLOSE (file)
    END IF
    !$$OMP END CRITICAL
    place = 0.5d0
    place(:SIZE(par)) = par
    least = HUGE(1d0)
    nearest = 1
    DO patch = 1, patches
      distance = SUM(MAX(low(:, patch) - place, place - high(:, patch), 0d0)/(MAXVAL(high, 2) - MINVAL(low, 2)))
      IF (distance < least) nearest = patch
      least = MIN(least, distance)
    END DO
    place = 2*(place - low(:, nearest))/(high(:, nearest) - low(:, nearest)) - 1
    tabulated = 0
    DO i = 1, terms(1)
      DO k = 1, terms(2)
        tabulated = tabulated + series(:, k, i, nearest)*(chebyshev(i - 1, place(1))*chebyshev(k - 1, place(2)))
      END DO
    END DO
  END SUBROUTINE

  REAL(dp) FUNCTION chebyshev(degree, z)
    INTEGER, INTENT(IN) :: degree
    REAL(dp), INTENT(IN) :: z
    chebyshev = SIGN(1d0, z)**degree*(1 + degree**2*(ABS(z) - 1))
    IF (ABS(z) < 1) chebyshev = COS(degree*ACOS(z))
  END FUNCTION
