"""The kinds of parameter that a case has, each declared once with its unit, its label and its bounds."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tmib_cont.network.fault import FAULT_DETAILS
from tmib_cont.network.fault import Label as Label
from tmib_cont.network.plants import LARGEST_SHARE, PLANT_SHARES

if TYPE_CHECKING:
    from tmib_cont.dynamic_models.constants import Constant


@dataclass(frozen=True)
class Quantity:
    """One kind of parameter. In its `form` and its `label`, {0} stands for the bus, line or load named."""

    form: str  # such as "machine.{0}.H"
    label: Label
    unit: str = "p.u."
    least: float = -math.inf  # no case allows a value below this
    most: float = math.inf
    moves_operating_point: bool = True

    def places_in(self, name: str) -> tuple[str, ...] | None:
        """Returns the parts of `name` that fill the form's gaps, or None if `name` has another form."""
        match = re.fullmatch("(.+?)".join(map(re.escape, re.split(r"\{\d\}", self.form))), name)
        return match.groups() if match else None


COUPLING_QUANTITY = Quantity("B_12", Label("transfer susceptance", "B", "12"))
# The keys of the next tables are the fields of `Load`, `Machine`, `Line`, `Case` and `Fault`.
OF_NAMED_LOAD = {
    "g": Quantity("G_{0}", Label("conductance of load {0}", "G", "{0}")),
    "b": Quantity("B_{0}", Label("susceptance of load {0}", "B", "{0}")),
    "p": Quantity("P_{0}", Label("active power of load {0}", "P", "{0}")),
    "q": Quantity("Q_{0}", Label("reactive power of load {0}", "Q", "{0}")),
}
OF_BUS_LOAD = {
    "g": Quantity("load.{0}.G", Label("load conductance at bus {0}", "G", "{0}")),
    "b": Quantity("load.{0}.B", Label("load susceptance at bus {0}", "B", "{0}")),
    "p": Quantity("load.{0}.P", Label("active load at bus {0}", "P", "L{0}")),
    "q": Quantity("load.{0}.Q", Label("reactive load at bus {0}", "Q", "L{0}")),
}
SHARE_WORDS = {"current_share": "constant-current", "power_share": "constant-power", "motor_share": "motor"}
OF_ALL_LOADS, OF_BUS_SHARE = (
    {
        field: Quantity(f"{prefix}.{field}", Label(f"{words} share of {whose}"), "fraction", 0.0, 1.0, False)
        for field, words in SHARE_WORDS.items()
    }
    for prefix, whose in (("load", "the loads"), ("load.{0}", "the load at bus {0}"))
)
PQBRAK_QUANTITY = Quantity(
    "load.pqbrak", Label("low-voltage limit of constant power"), "p.u.", 0.1, 1.0, False
)
OF_MACHINE = {
    "h": Quantity(
        "machine.{0}.H", Label("inertia at bus {0}", "H", "{0}"), "s", 0.0, moves_operating_point=False
    ),
    "xd": Quantity("machine.{0}.xd", Label("transient reactance at bus {0}", "x'", "d"), least=0.0),
    "p": Quantity("machine.{0}.P", Label("generation at bus {0}", "P", "{0}")),
    "d": Quantity(
        "machine.{0}.D", Label("damping at bus {0}", "D", "{0}"), least=0.0, moves_operating_point=False
    ),
}
OF_PLANT_SHARE, OF_ALL_PLANT_SHARES = (
    {
        field: Quantity(
            f"machine.{where}.{field}", Label(f"{words} share {whose}"), "fraction", 0.0, LARGEST_SHARE, False
        )
        for field, words in zip(PLANT_SHARES, ("grid-following", "grid-forming"), strict=True)
    }
    for where, whose in (("{0}", "at bus {0}"), ("*", "of every machine"))
)
OF_LINE = {"x": Quantity("line.{0}.X", Label("reactance of line {0}", "X"))}
OF_CASE = {
    "load_scale": Quantity("load.scale", Label("scale of all loads"), "factor", 0.0),
    "inertia_scale": Quantity(
        "inertia.scale", Label("scale of all inertias"), "factor", 0.0, moves_operating_point=False
    ),
    "damping_uniform": Quantity(
        "damping.uniform", Label("added damping", "D/M"), "1/s", 0.0, moves_operating_point=False
    ),
}
OF_FAULT_DETAIL = {
    field: Quantity(f"fault.{each.symbol}", each.label, each.unit, 0.0, each.most, False)
    for field, each in FAULT_DETAILS.items()
}
TRANSFER_QUANTITY = Quantity("transfer.{0}-{1}", Label("transfer from area {0} to area {1}", "ΔP"))
MODEL_CONSTANT_NAME = re.compile(r"(machine|plant)\.(.+)\.([A-Z]\w{2,})\.(\w+)", re.IGNORECASE)


def of_model_constant(
    model: str, constant: "Constant", every_machine: bool, kind: str = "machine"
) -> Quantity:
    """Returns the quantity that a model declares for one of its constants."""
    owner = f"every {model}" if every_machine else f"the {model} at bus {{0}}"
    label, allowed = Label(f"{constant.label} {constant.name} of {owner}"), constant.allowed
    form = f"{kind}.{{0}}.{model}.{constant.name}"
    return Quantity(form, label, constant.unit, allowed.least, allowed.most, moves_operating_point=False)


def declared_label(name: str) -> Label | None:
    """Returns the label that is declared for a parameter. A saved study keeps only the parameter's name."""
    tables = (
        OF_NAMED_LOAD,
        OF_BUS_LOAD,
        OF_MACHINE,
        OF_LINE,
        OF_CASE,
        OF_FAULT_DETAIL,
        OF_ALL_LOADS,
        OF_BUS_SHARE,
        OF_ALL_PLANT_SHARES,
        OF_PLANT_SHARE,
    )
    others = (each for table in tables for each in table.values())
    for quantity in (
        COUPLING_QUANTITY,
        *_model_quantities(name),
        *others,
        TRANSFER_QUANTITY,
        PQBRAK_QUANTITY,
    ):
        if (places := quantity.places_in(name)) is not None:
            return Label(*(part.format(*places) for part in quantity.label))
    return None


def _model_quantities(name: str) -> list[Quantity]:
    """Returns the quantity of the model's constant that `name` names, in a list that is otherwise empty."""
    if not (match := MODEL_CONSTANT_NAME.fullmatch(name)):
        return []
    from tmib_cont.dynamic_models.registry import RECORD_MODELS

    kind, where, model, constant = match.groups()
    declared = RECORD_MODELS[model].declared if model in RECORD_MODELS else ()
    return [of_model_constant(model, each, where == "*", kind) for each in declared if each.name == constant]
