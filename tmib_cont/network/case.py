"""A power system as the user gives it. Everything is per unit on the system base."""

from collections import Counter
from dataclasses import dataclass

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.fault import BOLTED, Fault

FIXED_ANGLES = "fixed-angles"
POWER_FLOW = "power-flow"
REGULATION = ("q_min", "q_max", "regulated_bus", "q_share")  # fields of both `Machine` and `Load`


@dataclass(frozen=True)
class Bus:
    """A node, known by its `number`.

    A stored `voltage` (p.u.) and `angle_deg` only start the power flow and are compared with its result.
    `star` marks the fictitious centre of a three-winding transformer. Transfers run between `area`s.

    Examples:
        >>> tmib_cont.Bus(7, "Hill").number
        7
    """

    number: int
    name: str = ""
    voltage: float | None = None
    angle_deg: float | None = None
    star: bool = False
    area: int | None = None


@dataclass(frozen=True)
class Line:
    """A π section r + jx (p.u.), behind an ideal transformer of ratio `tap`∠`shift_deg` at its from end.

    The charging `b` is split between the ends of the section. The end shunts (`g_from` and so on) sit on
    the buses themselves, outside the tap. All of them leave when the line opens. `circuit` tells parallel
    lines apart, and `transformer` keeps it out of a screen's default faults. `section_of` names the
    multi-section line, such as '1-3:&1', that opens with all its sections.

    Examples:
        >>> tmib_cont.Line(5, 7, x=0.161, r=0.032, b=0.306).circuit
        '1'
    """

    from_bus: int
    to_bus: int
    x: float
    r: float = 0.0
    b: float = 0.0
    circuit: str = "1"
    transformer: bool = False
    tap: float = 1.0
    shift_deg: float = 0.0
    g_from: float = 0.0
    b_from: float = 0.0
    g_to: float = 0.0
    b_to: float = 0.0
    section_of: str = ""


@dataclass(frozen=True)
class Load:
    """Draws (p + jq) + (ip + j iq)|V| + (g − jb)|V|² (p.u.) before the fault.

    From the fault onwards it is an impedance, but for its shares, from 0 to 1. `current_share` and
    `power_share` of its P and Q are constant current and constant power, unless Q has shares of its own, and
    `motor_share` of its P is a typical motor. Where it has no shares, detailed dynamics follow its `models`,
    or else keep ip + j iq a constant current. `ip_share` and `iq_share` stand for those once P or Q has been
    set.

    A load with the `name` C has the parameters G_C, B_C, P_C and Q_C. `inverter` marks a plant that stands
    as negative load, which `load.8.P` and `load.scale` leave alone. Such a plant may hold a voltage `v` as a
    `Machine` does. Its `q_min` and `q_max` bound what it feeds in, at 1 p.u. if it is `current_limited`.
    Detailed dynamics follow its `models`, which are per unit on `mva`. Units on one bus have different `id`s.

    Examples:
        >>> tmib_cont.Load(8, "C", p=1.0, q=0.35).g
        0.0
    """

    bus: int
    name: str = ""
    g: float = 0.0
    b: float = 0.0
    p: float = 0.0
    q: float = 0.0
    ip: float = 0.0
    iq: float = 0.0
    inverter: bool = False
    v: float | None = None
    q_min: float | None = None
    q_max: float | None = None
    regulated_bus: int | None = None
    q_share: float | None = None
    current_limited: bool = False
    current_share: float | None = None
    power_share: float | None = None
    q_current_share: float | None = None
    q_power_share: float | None = None
    motor_share: float | None = None
    ip_share: float = 0.0
    iq_share: float = 0.0
    models: tuple[DynamicModel, ...] = ()
    id: str = "1"
    mva: float | None = None


@dataclass(frozen=True)
class Shunt:
    """A fixed admittance g + jb (p.u.) to ground. A capacitor has a positive `b`.

    Examples:
        >>> tmib_cont.Shunt(4, b=0.167).g
        0.0
    """

    bus: int
    g: float = 0.0
    b: float = 0.0


@dataclass(frozen=True)
class Machine:
    """A constant EMF behind the transient reactance `xd`, with inertia `h` (s) and damping `d`.

    All are on the system base. Power-flow dispatch holds `p`, and the terminal voltage `v` if there is one
    or else `q`. Machines on one bus have different `id`s, and share what the bus needs beyond their own `p`
    and `q` in proportion to `mva`. Fixed-angles dispatch holds `emf` and `emf_angle_deg`. The EMF of an
    `infinite` machine is the infinite bus.

    With a `regulated_bus`, `v` is that bus's voltage, and all that regulate it share the reactive power by
    `q_share`, or else by `mva`. `q_min` and `q_max` hold if the case has `q_limits`.

    Detailed dynamics use its `models`, the armature resistance `ra`, and any step-up transformer that `xd`
    includes. These alone are per unit on `mva`. Where machines have a `group`, as `--groups` gives them,
    those with the same number move as one in the equilibria and the estimates.

    Under detailed dynamics, a typical grid-following plant replaces `gfl_share` of the machine, and a typical
    grid-forming one `gfm_share`. Any `plant_models` take the place of those plants' models of the same name.

    Examples:
        >>> tmib_cont.Machine(2, xd=0.1198, h=6.4, p=1.63, v=1.025).infinite
        False
    """

    bus: int
    xd: float
    h: float = 0.0
    d: float = 0.0
    id: str = "1"
    infinite: bool = False
    p: float = 0.0
    q: float = 0.0
    v: float | None = None
    mva: float = 100.0
    emf: float | None = None
    emf_angle_deg: float | None = None
    q_min: float | None = None
    q_max: float | None = None
    regulated_bus: int | None = None
    q_share: float | None = None
    models: tuple[DynamicModel, ...] = ()
    ra: float = 0.0
    step_up_r: float = 0.0
    step_up_x: float = 0.0
    step_up_tap: float = 1.0
    group: int = 0
    gfl_share: float = 0.0
    gfm_share: float = 0.0
    plant_models: tuple[DynamicModel, ...] = ()


@dataclass(frozen=True)
class UnknownModel:
    """A record of a DYR file that cannot be simulated. `problem` says why, if its name is known."""

    name: str
    bus: int | None = None
    id: str = ""  # of the machine that it belongs to; empty for a load's, a relay's and the like
    problem: str = ""


@dataclass(frozen=True)
class Transfer:
    """`power` (p.u.) more from the machines of one area, and as much less from those of another."""

    from_area: int
    to_area: int
    power: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.from_area}-{self.to_area}"


@dataclass(frozen=True)
class Case:
    """A network at `frequency` Hz, its machines and a fault, per unit on `base_mva`: only what is in service.

    Get one from `load_case` or `build_case`, and save it with `convert`. Every study checks the case that
    it is given. `dispatch` is 'power-flow', which needs a `slack_bus`, or 'fixed-angles'. `load_scale`
    multiplies every load and, under power-flow dispatch, the generation to match. `notes` are warnings.
    With `q_limits`, the power flow keeps every generator but the slack within its reactive limits.
    `inertia_scale` multiplies every H, and `damping_uniform` (1/s) is added to every D/M. Below the
    voltage `pqbrak`, loads of constant power give way. `out_of_service` records the lines and units that
    the option `outage` has taken out.

    Examples:
        >>> from dataclasses import replace
        >>> case = replace(tmib_cont.load_case("anderson-fouad"), frequency=50)
        >>> tmib_cont.load_case(case).machine_names
        ('2', '3')
    """

    name: str
    frequency: float
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    machines: tuple[Machine, ...]
    loads: tuple[Load, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    base_mva: float = 100.0
    slack_bus: int | None = None
    dispatch: str = POWER_FLOW
    fault: Fault = BOLTED
    notes: tuple[str, ...] = ()
    load_scale: float = 1.0
    q_limits: bool = False
    unknown_models: tuple[UnknownModel, ...] = ()
    inertia_scale: float = 1.0
    damping_uniform: float = 0.0
    transfers: tuple[Transfer, ...] = ()
    pqbrak: float = 0.7
    out_of_service: str = NO_TRIP

    @property
    def has_detailed_machines(self) -> bool:
        """Whether some machine has windings or controls of its own. Inverter plants do not count."""
        return any(each.models for each in self.finite_machines)

    @property
    def has_models(self) -> bool:
        """Whether it says more than that its machines are classical, and that its plants are impedances."""
        return (
            bool(self.unknown_models)
            or any(each.models or each.gfl_share or each.gfm_share for each in self.finite_machines)
            or any(load.inverter and load.models for load in self.loads)
        )

    @property
    def has_groups(self) -> bool:
        return any(machine.group for machine in self.machines)

    @property
    def finite_machines(self) -> tuple[Machine, ...]:
        """The machines that swing, in the order of delta_1, delta_2, ..."""
        return tuple(machine for machine in self.machines if not machine.infinite)

    @property
    def machine_names(self) -> tuple[str, ...]:
        """The finite machines' names, as parameters have them: '2', or '2:G1' where a bus has several."""
        on_bus = Counter(machine.bus for machine in self.machines)
        return tuple(f"{m.bus}:{m.id}" if on_bus[m.bus] > 1 else str(m.bus) for m in self.finite_machines)

    @property
    def has_infinite_bus(self) -> bool:
        return any(machine.infinite for machine in self.machines)

    @property
    def degrees_of_freedom(self) -> int:
        """The number of independent angles."""
        return len(self.finite_machines) - (not self.has_infinite_bus)
