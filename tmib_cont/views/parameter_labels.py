"""The label of a parameter on an axis. The figures and the explorer both use it."""

import re

from tmib_cont.network.quantities import Label as Label
from tmib_cont.network.quantities import declared_label

SUBSCRIPT = re.compile(r"[A-Za-z0-9]{0,8}")  # Other text of a user's is not safe in mathematics.


def parameter_label(name: str) -> Label:
    """Returns the parameter's declared label. A name that is not declared serves as its own label."""
    label = declared_label(name) or Label(name)
    return label if SUBSCRIPT.fullmatch(label.subscript) else Label(label.words)
