"""The sections of each RAW version, the fields of their records, and the fields' defaults.

Sections and fields have their RAWX names, so that both forms of the format give the same records.
"""

from dataclasses import dataclass, field
from functools import cache
from math import isfinite

from tmib_cont.common.errors import InputError
from tmib_cont.formats.code_pages import with_escapes
from tmib_cont.formats.importing.psse_fields import NUMBER

VERSIONS = range(29, 37)
# The sections, in file order. Each has its name in messages, its first version, and a pattern for the words
# that follow "begin" in the comment that announces it.
SECTIONS = {
    "general": ("system-wide", 34, "system.wide"),
    "bus": ("bus", 0, "bus"),
    "load": ("load", 0, "load(?! type)"),
    "fixshunt": ("fixed shunt", 31, "fixed.*shunt"),
    "droop": ("voltage droop", 36, "voltage droop"),
    "generator": ("generator", 0, "generator"),
    "swdratingset": ("rating set", 36, "switching device rating"),
    "acline": ("branch", 0, "(non.?transformer )?branch|(transmission )?line"),
    "sysswd": ("switching device", 34, "(system )?switching"),
    "transformer": ("transformer", 0, "transformer(?! imp)"),
    "area": ("area", 0, "area"),
    "twotermdc": ("two-terminal DC", 0, "two.terminal|2.terminal"),
    "vscdc": ("VSC DC", 0, "vsc|voltage source"),
    "impcor": ("impedance correction", 0, "(transformer )?impedance"),
    "ntermdc": ("multi-terminal DC", 0, "multi.?terminal"),
    "msline": ("multi-section line", 0, "multi.?section"),
    "zone": ("zone", 0, "zone"),
    "iatransfer": ("inter-area transfer", 0, "inter.?area"),
    "owner": ("owner", 0, "owner"),
    "facts": ("FACTS", 0, "facts"),
    "swshunt": ("switched shunt", 0, "switched"),
    "gne": ("GNE", 32, "gne"),
    "indmach": ("induction machine", 33, "induction"),
    "loadtype": ("load type", 36, "load type"),
    "interface": ("interface", 36, "interface(?! element)"),
    "interfaceelement": ("interface element", 36, "interface element"),
    "sub": ("substation", 34, "substation"),
}

OWNERS = "o1 f1 o2 f2 o3 f3 o4 f4"
RATING_FIELDS = " ".join(f"rate{k}" for k in range(1, 13))
SHUNT_BLOCKS = " ".join(f"n{k} b{k}" for k in range(1, 9))
SOURCE_FIELDS = "mbase zr zx rt xt gtap stat rmpct pt pb"
CONVERTER_LAYOUT = "ip{0} nb{0} anmx{0} anmn{0} rc{0} xc{0} ebas{0} tr{0} tap{0} tmx{0} tmn{0} ..."
VSC = "ibus{0} type{0} mode{0} dcset{0} acset{0} aloss{0} bloss{0} minloss{0} smax{0} imax{0} "
VSC += "pwf{0} maxq{0} minq{0} vsreg{0} ..."
TRANSFORMER = f"ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat {OWNERS} vecgrp zcod ..."
TRANSFORMER += "| r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1 ..."
FACTS = "name ibus jbus mode pdes qdes vset shmx trmx vtmn vtmx vsmx imx linx"


def _transformer(ratings: int, node: str = "") -> str:
    rates = " ".join(f"wdg#rate{k}" for k in range(1, ratings + 1))
    winding = f"| windv# nomv# ang# {rates} cod# cont# {node} rma# rmi# vma# vmi# ntp# tab# ..."
    return TRANSFORMER + "".join(winding.replace("#", k) for k in "123")


# Each layout holds from its version onwards. A bar ends a line, and "..." stands for unused fields.
LAYOUTS = {
    "caseid": {0: "ic sbase rev xfrrat nxfrat basfrq ..."},
    "bus": {
        0: "ibus name baskv ide gl bl area zone vm va owner",
        31: "ibus name baskv ide area zone owner vm va",
        33: "ibus name baskv ide area zone owner vm va nvhi nvlo evhi evlo",
    },
    "load": {
        0: "ibus loadid stat area zone pl ql ip iq yp yq owner ...",
        34: "ibus loadid stat area zone pl ql ip iq yp yq owner scale intrpt dgenp dgenq dgenm ...",
    },
    "fixshunt": {0: "ibus shntid stat gl bl ..."},
    "generator": {
        0: f"ibus machid pg qg qt qb vs ireg {SOURCE_FIELDS} {OWNERS} wmod wpf ...",
        35: f"ibus machid pg qg qt qb vs ireg nreg {SOURCE_FIELDS} baslod {OWNERS} wmod wpf ...",
    },
    "acline": {
        0: f"ibus jbus ckt rpu xpu bpu rate1 rate2 rate3 gi bi gj bj stat len {OWNERS}",
        31: f"ibus jbus ckt rpu xpu bpu rate1 rate2 rate3 gi bi gj bj stat met len {OWNERS}",
        34: f"ibus jbus ckt rpu xpu bpu name {RATING_FIELDS} gi bi gj bj stat ...",
    },
    "acline with bypass": {
        0: f"ibus jbus ckt rpu xpu bpu name {RATING_FIELDS} gi bi gj bj stat bp met len ..."
    },
    "sysswd": {
        0: f"ibus jbus ckt xpu {RATING_FIELDS} stat nstat met stype name",
        36: "ibus jbus ckt xpu rsetnam stat nstat met stype name",
    },
    "transformer": {0: _transformer(3), 34: _transformer(12), 35: _transformer(12, "node#")},
    "twotermdc": {
        0: "|".join(["name mdc rdc setvl vschd vcmod rcomp ...", *map(CONVERTER_LAYOUT.format, "ri")])
    },
    "vscdc": {0: f"name mdc rdc ...|{VSC.format(1)}|{VSC.format(2)}"},
    "ntermdc": {0: "name nconv ndcbs ndcln mdc vconv vcmod vconvn"},
    "ntermdcconv": {0: "ib n angmx angmn rc xc ebas tr tap tpmx tpmn tstp setvl dcpf marg cnvcod"},
    "msline": {
        0: "ibus jbus mslid dum1 dum2 dum3 dum4 dum5 dum6 dum7 dum8 dum9",
        31: "ibus jbus mslid met dum1 dum2 dum3 dum4 dum5 dum6 dum7 dum8 dum9",
    },
    "facts": {0: f"{FACTS} ...", 30: f"{FACTS} rmpct owner set1 set2 vsref fcreg ..."},
    "swshunt": {
        0: f"ibus modsw vswhi vswlo swreg rmidnt binit {SHUNT_BLOCKS}",
        30: f"ibus modsw vswhi vswlo swreg rmpct rmidnt binit {SHUNT_BLOCKS}",
        32: f"ibus modsw adjm stat vswhi vswlo swreg rmpct rmidnt binit {SHUNT_BLOCKS} ...",
        35: "ibus shntid modsw adjm stat vswhi vswlo swreg nreg rmpct rmidnt binit s1 n1 ...",
    },
    "indmach": {0: "ibus imid stat ..."},
}
TEXTS = {"name", "loadid", "shntid", "machid", "ckt", "rsetnam", "mslid", "rmidnt", "imid", "vecgrp"}
WHOLE = {"ide", "area", "zone", "owner", "stat", "ireg", "nreg", "met", "modsw", "adjm", "swreg", "baslod"}
WHOLE |= {"o1", "o2", "n1", "n2", "s1", "nstat", "stype"}
# Any other number defaults to 0, or to a value that its reader supplies, such as the system base.
FIELD_DEFAULTS = {
    **dict.fromkeys(("ide", "stat", "vm", "vs", "zx", "gtap", "cw", "cz", "cm", "mode", "cnvcod"), 1.0),
    **dict.fromkeys(("trr", "tri", "tr", "tapr", "tapi", "tap", "mode1", "mode2", "acset1", "acset2"), 1.0),
    **{"sbase": 100.0, "qt": 9999.0, "qb": -9999.0, "rmpct": 100.0, "wpf": 1.0, "vset": 1.0, "shmx": 9999.0},
    **{"maxq1": 9999.0, "maxq2": 9999.0, "minq1": -9999.0, "minq2": -9999.0},
}


@dataclass(frozen=True)
class Record:
    """One record of a RAW file. It holds the fields that are not blank, by name."""

    where: str
    fields: dict[str, str]
    kind: str = ""  # for messages
    parts: list["Record"] = field(default_factory=list)  # a multi-terminal DC line's converters

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self.fields:
            return FIELD_DEFAULTS.get(name, 0.0) if default is None else default
        text = self.fields[name]
        if not NUMBER.fullmatch(text) or not isfinite(float(text)):
            raise InputError(f'{self.where}: "{text:.40}" is not a finite number. Correct {name.upper()}.')
        return float(text)

    def required(self, name: str) -> float:
        if name not in self.fields:
            label = name.upper().removesuffix("PU").replace("_", "-")
            raise InputError(f"{self.where}: the {self.kind} record is incomplete. Add its {label}.")
        return self.number(name)

    def bus(self, name: str = "ibus") -> int:
        text = self.fields.get(name, "")
        if not NUMBER.fullmatch(text) or not abs(float(text)) < 1e9 or float(text) % 1:
            raise InputError(
                f"{self.where}: a {self.kind} record has {text!r:.40} for a bus. Give the bus's number."
            )
        return abs(int(float(text)))  # a minus sign only marks the metered end

    def identifier(self, name: str, default: str = "1") -> str:
        return with_escapes(self.fields.get(name, default))

    @property
    def in_service(self) -> bool:
        return self.number("stat") != 0


Sections = dict[str, list[Record]]


@cache
def section_order(version: int) -> tuple[str, ...]:
    order = [name for name, (_, since, _) in SECTIONS.items() if version >= since]
    if version <= 30:
        order.remove("swshunt")
        order.insert(order.index("impcor"), "swshunt")
    return tuple(order)


@cache
def layout(section: str, version: int) -> list[list[str]]:
    """Returns the names of a record's fields, in one list for each of its lines."""
    since = max(first for first in LAYOUTS[section] if first <= version)
    return [line.split() for line in LAYOUTS[section][since].split("|")]


def named_fields(names: list[list[str]], rows: list[list[str]]) -> dict[str, str]:
    pairs = (pair for line, row in zip(names, rows, strict=False) for pair in zip(line, row, strict=False))
    return {name: text for name, text in pairs if text and name != "..."}


def misfits(names: list[list[str]], rows: list[list[str]]) -> int:
    """Counts the fields that are not of the kind that the layout expects in their place."""
    count = sum(
        sum(map(bool, row[len(line) :])) for line, row in zip(names, rows, strict=False) if line[-1] != "..."
    )
    for name, text in named_fields(names, rows).items():
        if name in TEXTS:
            count += "." in text and bool(NUMBER.fullmatch(text))
        elif not NUMBER.fullmatch(text):
            count += 1
        elif name in ("area", "zone", "owner", "mbase", "gtap", "met"):
            count += float(text) == 0 or (name in WHOLE and "." in text)
        else:
            count += (name in WHOLE and "." in text) or (name == "stat" and not 0 <= float(text) <= 4)
    return count
