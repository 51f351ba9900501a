$title
MODULE machines
  IMPLICIT NONE
  INTEGER, PARAMETER :: dp = KIND(1d0)
  ! A unit is a machine with its controls, a load or a plant. At a terminal it puts in an EMF and gets out its
  ! current, or puts in a current and gets out its voltage. Any infinite bus is a last input, of 1.
  INTEGER, PARAMETER :: UNITS = $units, TERMINALS = $terminals, INPUTS = $inputs

  ! A unit's constants, on its own base, with its terminal voltage v0 and current i0 in the power flow.
  TYPE constants
$fields
  END TYPE

  TYPE(constants), SAVE :: unit(UNITS)
  REAL(dp), SAVE :: g(TERMINALS, INPUTS), b(TERMINALS, INPUTS)  ! the reduced network: out = (g + jb) in
  REAL(dp), SAVE :: set_at($parameters) = HUGE(1d0)
  !$$OMP THREADPRIVATE(unit, g, b, set_at)

CONTAINS

  ! The case at these parameters. A zero that turns a block off is built into the routines further down.
  SUBROUTINE set_constants(par)
    REAL(dp), INTENT(IN) :: par($parameters)
$table_declaration
    IF (ALL(par == set_at)) RETURN
    set_at = par
$settings
  END SUBROUTINE

  ! Every unit's states and outputs, from AUTO's states u.
  SUBROUTINE network(u, x, out_re, out_im)
    REAL(dp), INTENT(IN) :: u($free)
    REAL(dp), INTENT(OUT) :: x($states), out_re(TERMINALS), out_im(TERMINALS)
    REAL(dp) :: in_re(INPUTS), in_im(INPUTS)
$unpacking
    in_re = 0
    in_im = 0
    in_re(TERMINALS + 1:) = 1
$emfs
    CALL multiply(in_re, in_im, out_re, out_im)
$currents
  END SUBROUTINE

  SUBROUTINE multiply(in_re, in_im, out_re, out_im)
    REAL(dp), INTENT(IN) :: in_re(INPUTS), in_im(INPUTS)
    REAL(dp), INTENT(OUT) :: out_re(TERMINALS), out_im(TERMINALS)
    out_re = MATMUL(g, in_re) - MATMUL(b, in_im)
    out_im = MATMUL(g, in_im) + MATMUL(b, in_re)
  END SUBROUTINE

$routines
END MODULE

SUBROUTINE FUNC(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  USE machines
  IMPLICIT NONE
  INTEGER, INTENT(IN) :: ndim, icp(*), ijac
  REAL(dp), INTENT(IN) :: u(ndim), par(*)
  REAL(dp), INTENT(OUT) :: f(ndim)
  REAL(dp), INTENT(INOUT) :: dfdu(ndim, ndim), dfdp(ndim, *)
  REAL(dp) :: x($states), rates($states), out_re(TERMINALS), out_im(TERMINALS)
  CALL set_constants(par)
  CALL network(u, x, out_re, out_im)
$rates
END SUBROUTINE

! The steady state to start from.
SUBROUTINE STPNT(ndim, u, par, t)
  USE machines
  IMPLICIT NONE
  INTEGER, INTENT(IN) :: ndim
  REAL(dp), INTENT(INOUT) :: u(ndim), par(*)
  REAL(dp), INTENT(IN) :: t
$start
END SUBROUTINE

! The margin: how near any limiter comes to switching, at a steady state or anywhere on an orbit.
! The equations hold only while it is positive.
SUBROUTINE PVLS(ndim, u, par)
  USE machines
  IMPLICIT NONE
  INTEGER, INTENT(IN) :: ndim
  REAL(dp), INTENT(IN) :: u(*)
  REAL(dp), INTENT(INOUT) :: par(*)
  REAL(dp), EXTERNAL :: GETP
  REAL(dp) :: x($states), out_re(TERMINALS), out_im(TERMINALS), least
  INTEGER :: point, stride
  CALL set_constants(par)
  stride = NINT(GETP('NDX', 0, u))
  least = 1
  DO point = 0, NINT(GETP('NTST', 0, u)*GETP('NCOL', 0, u))
    CALL network(u(point*stride + 1), x, out_re, out_im)
$margins
  END DO
  par($margin) = least
END SUBROUTINE

$unused
