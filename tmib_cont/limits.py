"""Limits on size, set above real use. Input past one is refused before any work starts."""

MAX_FILE_BYTES = 200_000_000
MAX_SAVED_TABLE_BYTES = 2_000_000_000  # above the largest table that a study can write
MAX_BUSES = 20_000
MAX_BUS_NUMBER = 999_999_999
MAX_MACHINES = 500
MAX_EXACT_ANGLES = 2  # the exact solver finds every equilibrium; past this, UEPs come from a search
MAX_CONTINUED_MACHINES = 10  # AUTO works on dense Jacobians, and is started once for each UEP
MAX_POINTS = 1_000_000
MAX_SWEEP_CELLS = 10_000_000  # points times the square of the machine count: what a sweep holds in memory
MAX_GRID_POINTS = 501  # along each axis of a fold map
MAX_ROWS = 1_000_000
MAX_AUTO_ROWS = 2_000  # each row costs several AUTO runs
MAX_GENERATED_LOADS = 40
MAX_WINDOW = 100.0  # seconds
MAX_MAGNITUDE = 1e6  # of a per-unit value; beyond it the number is surely in other units
MAX_FAULTS = 100_000  # both ends of every line of the largest network
MAX_SCREEN_CELLS = 30_000_000  # rows times columns of a screen's table, which is held in memory
MAX_OPTIMISED_PARAMETERS = 6
MAX_JOBS = 256
