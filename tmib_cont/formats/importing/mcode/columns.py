"""MATPOWER's names for its columns, numbered from 1, in the order that idx_bus and the others return."""


def _from(first: int, names: str) -> dict[str, int]:
    return {name: column for column, name in enumerate(names.split(), first)}


BUS = _from(1, "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN")
GEN = (
    _from(1, "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _from(22, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN")
    | _from(11, "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF")
)
BRANCH = (
    _from(1, "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _from(14, "PF QF PT QT MU_SF MU_ST")
    | _from(12, "ANGMIN ANGMAX")
    | _from(20, "MU_ANGMIN MU_ANGMAX")
)
DC_LINE = _from(1, "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1")
INDEX_FUNCTIONS = {
    "idx_bus": _from(1, "PQ PV REF NONE") | BUS,
    "idx_gen": GEN,
    "idx_brch": BRANCH,
    "idx_cost": _from(1, "PW_LINEAR POLYNOMIAL") | _from(1, "MODEL STARTUP SHUTDOWN NCOST COST"),
}
