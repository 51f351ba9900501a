"""The typical plants that replace a share of a machine. The manual lists their constants."""

from tmib_cont.dynamic_models.inverters.reec import REECA1
from tmib_cont.dynamic_models.record import DynamicModel

# It holds its P and Q, and in a dip supports the voltage with reactive current, which then has priority.
GRID_FOLLOWING = (
    DynamicModel("REGCA1", [1, 0.02, 10, 0.9, 0.4, 1.22, 1.2, 0.8, 0.4, -1.3, 0.02, 0.7, 0, 0, 0.7]),
    DynamicModel(
        "REECA1",
        dict.fromkeys(REECA1.constants, 0.0)
        | {"VFLAG": 1, "VDIP": 0.9, "VUP": 1.1, "TRV": 0.02, "DBD1": -0.1, "DBD2": 0.1, "KQV": 2}
        | {"IQH1": 1.1, "IQL1": -1.1, "VREF0": 1, "TP": 0.02, "QMAX": 1, "QMIN": -1, "VMAX": 1.2, "VMIN": 0.8}
        | {"KQI": 0.1, "KVI": 1, "TIQ": 0.02, "DPMAX": 99, "DPMIN": -99, "PMAX": 1, "IMAX": 1.1}
        | {"TPORD": 0.02},
    ),
)
GRID_FORMING = (
    DynamicModel(
        "REGFMA1",
        {"VFLAG": 1, "QVFLAG": 1, "TPF": 0.01, "TQF": 0.01, "TVF": 0.01, "IMAX": 1.5, "EMAX": 1.2, "EMIN": 0}
        | {"PMAX": 1, "PMIN": 0, "QMAX": 1, "QMIN": -1, "MP": 0.01, "MQ": 0.05, "KPPMAX": 0.01, "KIPMAX": 0.1}
        | {"KPQMAX": 3, "KIQMAX": 20, "KPV": 0, "KIV": 5.86, "RE": 0, "XL": 0.15},
    ),
)
