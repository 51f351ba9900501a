"""Limits on size, set above real use. Input past one is refused before any work starts."""

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 200_000_000  # of a .mat or .xlsx file, once it is decompressed
MAX_JSON_BYTES = 60_000_000  # JSON takes many times its size in memory
MAX_NESTING = 30  # of brackets, blocks and calls in a MATPOWER file, and of structs in a .mat file
MAX_CODE_TOKENS = 2_000_000  # in a MATPOWER file, where a matrix of plain numbers counts as one
MAX_CODE_STEPS = 200_000  # statements carried out for one MATPOWER case
MAX_MATRIX_ENTRIES = 10_000_000  # of one MATPOWER matrix, and the cells of a worksheet
MAX_SAVED_TABLE_BYTES = 2_000_000_000  # above the largest table that a study can write
MAX_BUSES = 20_000
MAX_BUS_NUMBER = 999_999_999
MAX_MACHINES = 500
MAX_EXACT_ANGLES = 2  # the exact solver finds every equilibrium; past this, UEPs come from a search
MAX_CONTINUED_MACHINES = 10  # AUTO works on dense Jacobians, and is started once for each UEP
MAX_DENSE_STATES = 1_600  # with more, a check of stability searches only for the least damped modes
MAX_LISTED_STATES = 3_000  # likewise for `modes`, which is worth a few seconds more
FEW_MACHINES = 20  # with more, a clearing time is costly, and studies take fewer points unless told
MAX_POINTS = 1_000_000
MAX_SWEEP_CELLS = 10_000_000  # points times the square of the machine count: what a sweep holds in memory
MAX_GRID_POINTS = 501  # along each axis of a fold map
MAX_ROWS = 1_000_000
MAX_AUTO_ROWS = 2_000  # each row costs several AUTO runs
MAX_GENERATED_LOADS = 40
MAX_PORT_ROWS = 5_000_000  # of the table that holds the networks of a sweep with ZIP loads
MAX_ZIP_BUSES = 40  # for equilibria, each evaluation of whose force solves a dense system in these voltages
MAX_WINDOW = 100.0  # seconds
MAX_MAGNITUDE = 1e6  # of a per-unit value; beyond it the number is surely in other units
MAX_FAULTS = 100_000  # both ends of every line of the largest network
MAX_SCREEN_CELLS = 30_000_000  # rows times columns of a screen's table, which is held in memory
MAX_OPTIMISED_PARAMETERS = 6
MAX_JOBS = 256
MAX_PROVED_ANGLES = 5  # up to here completeness is proved unasked, in milliseconds

# Later swings are judged over two periods of the slowest post-fault mode, within these seconds. Much longer
# windows measure the absence of damping more than the fault.
WINDOW_PERIODS, SHORTEST_WINDOW, LONGEST_WINDOW = 2, 3.0, 10.0
LONGEST_FAULT = 5.0  # s; unless --longest says otherwise, a longer clearing time is reported as infinite
FIRST_SWING_LIMIT = 10.0  # s; and with no stable point to swing about, every run lasts this long
NEGLIGIBLE_GROWTH = 0.01  # 1/s: slower growth adds a tenth at most within the longest window
NO_GROWTH = 1e-10  # 1/s: the rounding in an eigenvalue's real part
LATER_SWING_PART = 0.9  # of τ: a later swing that fails this early is flagged
