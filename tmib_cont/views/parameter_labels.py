"""A parameter on an axis: what it is in words, and its symbol. The figures and the explorer share this."""

import re
from typing import NamedTuple


class Label(NamedTuple):
    words: str
    letter: str = ""  # of the symbol, where the field has a usual one
    subscript: str = ""


# By the pattern of the parameter's name; \1 and \2 stand for its groups.
LABELS = {
    r"B_12": Label("transfer susceptance", "B", "12"),
    r"G_(.+)": Label(r"conductance of load \1", "G", r"\1"),
    r"B_(.+)": Label(r"susceptance of load \1", "B", r"\1"),
    r"P_(.+)": Label(r"active power of load \1", "P", r"\1"),
    r"Q_(.+)": Label(r"reactive power of load \1", "Q", r"\1"),
    r"load\.(.+)\.G": Label(r"load conductance at bus \1", "G", r"\1"),
    r"load\.(.+)\.B": Label(r"load susceptance at bus \1", "B", r"\1"),
    r"load\.(.+)\.P": Label(r"active load at bus \1", "P", r"L\1"),
    r"load\.(.+)\.Q": Label(r"reactive load at bus \1", "Q", r"L\1"),
    r"load\.scale": Label("scale of all loads"),
    r"machine\.\*\.([A-Z]\w{2,})\.(\w+)": Label(r"\2 of every \1"),
    r"machine\.(.+)\.([A-Z]\w{2,})\.(\w+)": Label(r"\3 of the \2 at bus \1"),
    r"machine\.(.+)\.P": Label(r"generation at bus \1", "P", r"\1"),
    r"machine\.(.+)\.H": Label(r"inertia at bus \1", "H", r"\1"),
    r"machine\.(.+)\.D": Label(r"damping at bus \1", "D", r"\1"),
    r"machine\.(.+)\.xd": Label(r"transient reactance at bus \1", "x'", "d"),
    r"line\.(.+)\.X": Label(r"reactance of line \1", "X"),
    r"fault\.R": Label("fault resistance", "R", "f"),
    r"fault\.X": Label("fault reactance", "X", "f"),
    r"fault\.position": Label("fault's place along the line"),
    r"fault\.z0_ratio": Label("zero- over negative-sequence impedance"),
    r"transfer\.(.+?)-(.+)": Label(r"transfer from area \1 to area \2", "ΔP"),
    r"inertia\.scale": Label("scale of all inertias"),
    r"damping\.uniform": Label("added damping", "D/M"),
}
SUBSCRIPT = re.compile(r"[A-Za-z0-9]{0,8}")  # anything else is a user's text, and stays in the words alone


def parameter_label(name: str) -> Label:
    """A name of no known form stands for itself."""
    for pattern, label in LABELS.items():
        if match := re.fullmatch(pattern, name):
            words, letter, subscript = map(match.expand, label)
            return Label(words, letter, subscript) if SUBSCRIPT.fullmatch(subscript) else Label(words)
    return Label(name)
