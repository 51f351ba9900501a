$title
MODULE machines
  IMPLICIT NONE
  INTEGER, PARAMETER :: dp = KIND(1d0)
  INTEGER, PARAMETER :: UNITS = $units, NODES = $nodes  ! the nodes are the units, then any infinite bus

  ! A unit's constants, on its own base, with its terminal voltage v0 and current i0 in the power flow.
  TYPE constants
$fields
  END TYPE

  TYPE(constants), SAVE :: unit(UNITS)
  REAL(dp), SAVE :: g(UNITS, NODES), b(UNITS, NODES)  ! the reduced network: I = (g + jb) E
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

  ! Every unit's states and current, from AUTO's states u.
  SUBROUTINE network(u, x, i_re, i_im)
    REAL(dp), INTENT(IN) :: u($free)
    REAL(dp), INTENT(OUT) :: x($states), i_re(UNITS), i_im(UNITS)
    REAL(dp) :: e_re(NODES), e_im(NODES)
$unpacking
    e_re = 1
    e_im = 0
$emfs
    i_re = MATMUL(g, e_re) - MATMUL(b, e_im)
    i_im = MATMUL(g, e_im) + MATMUL(b, e_re)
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
  REAL(dp) :: x($states), rates($states), i_re(UNITS), i_im(UNITS)
  CALL set_constants(par)
  CALL network(u, x, i_re, i_im)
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
  REAL(dp) :: x($states), i_re(UNITS), i_im(UNITS), least
  INTEGER :: point, stride
  CALL set_constants(par)
  stride = NINT(GETP('NDX', 0, u))
  least = 1
  DO point = 0, NINT(GETP('NTST', 0, u)*GETP('NCOL', 0, u))
    CALL network(u(point*stride + 1), x, i_re, i_im)
$margins
  END DO
  par($margin) = least
END SUBROUTINE

$unused
