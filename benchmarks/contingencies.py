"""A planner's list of contingencies beside a list of plain faults."""

from dataclasses import replace

import tmib_cont
from benchmarks.accuracy import PUBLIC, PUBLIC_FILES
from benchmarks.measure import Row, duration
from tmib_cont.network.fault_lists import checked_faults, line_faults
from tmib_cont.network.topology import line_names

MOST_COST = 2  # of the mixed list, over that of the plain one
PROTECTION_TIMES = (0.067, 0.083, 0.1)  # s: four, five and six cycles
KINDS_OF_ROW = 8


def mixed_row(case, fault, number):
    """The plain `fault` as a row of the kind that its number gives it. Each outage is a different one."""
    units = [f"machine.{name}" for name in case.machine_names]
    lines = [name for name in line_names(case) if name != fault.trip]
    beside = [name for name in lines if str(fault.bus) in name.partition(":")[0].split("-")]
    changes = [
        {},
        {"reclose": 0.5},
        {"reclose": 0.3, "permanent": 0},
        {"primary_time": 0.067, "stuck_x": 0.02, "backup_trip": [*beside, "none"][0], "clearing_time": 0.2},
        {"outage": lines[7 * number % len(lines)]},
        {"outage": units[number % len(units)]},
        {"trip": f"{fault.trip},{units[number % len(units)]}"},
        {"outage": lines[11 * number % len(lines)], "reclose": 1.0},
    ][number % KINDS_OF_ROW]
    own = {"name": f"row {number}", "clearing_time": PROTECTION_TIMES[number % len(PROTECTION_TIMES)]}
    try:
        return checked_faults(case, [replace(fault, **own | changes)])[0]
    except tmib_cont.InputError:  # the outage cuts off a machine or a load, so another is taken
        return mixed_row(case, fault, number + 100 * KINDS_OF_ROW)


def mixed_list(bench):
    """`screen --no-estimates` of 200 rows on the 240-bus case, with one job and a window of 3 s.

    The mixed list has the plain list's faults, with three clearing times. Of every eight rows, one is plain,
    two reclose, one has a stuck breaker, one trips a unit, and three have an outage of their own.
    """
    network, machines = (PUBLIC / name for name in PUBLIC_FILES["240-bus"])
    if not network.exists():
        return
    case, count = tmib_cont.load_case(network, machines=machines), bench.size(200, KINDS_OF_ROW)
    every = line_faults(case)
    plain = every[:: len(every) // count][:count]
    mixed = [mixed_row(case, fault, number) for number, fault in enumerate(plain)]
    for dynamics in ("classical", "detailed"):

        def screened(faults, dynamics=dynamics):
            options = {"clearing_time": PROTECTION_TIMES[1], "window": 3, "estimates": False}
            return tmib_cont.screen(case, faults=faults, dynamics=dynamics, **options).table

        screened(mixed[:2])  # compiles the kernels
        (simple, first), (seconds, second) = (bench.timed(lambda x=x: screened(x)) for x in (plain, mixed))
        unchanged = second[second["name"].isin([f"row {k}" for k in range(0, count, KINDS_OF_ROW)])]
        both = unchanged.merge(first, on=["fault_bus", "trip"])
        agrees = len(both) == len(unchanged) and both["tau_x"].equals(both["tau_y"])
        yield Row(
            f"{count} mixed rows against plain faults, 240 buses, {dynamics}",
            f"{duration(seconds)} against {duration(simple)}",
            f"{seconds / simple:.2f}×",
            f"≤ {MOST_COST}×",
            seconds <= MOST_COST * simple,
            f"{second['tau'].notna().sum()} rows have a τ; the plain rows {'agree' if agrees else 'differ'}",
            agrees,
        )
