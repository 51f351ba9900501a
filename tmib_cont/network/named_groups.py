"""Giving a case's machines their groups, by number or as a user names them."""

from collections.abc import Sequence
from dataclasses import replace

from tmib_cont.common.errors import InputError, NotInCaseError, abridged
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import all_machine_names, node_of_machines, split_by

REST = "rest"
MOST_NAMED = 8


def with_groups(case: Case, groups: Sequence[Sequence[int]] = ()) -> Case:
    """Return the case with these `groups` of the whole system's nodes, or else with no groups."""
    if not (groups or case.has_groups):
        return case
    number = {node: k for k, members in enumerate(groups, 1) for node in members}
    machines = zip(case.machines, node_of_machines(case), strict=True)
    return replace(case, machines=tuple(replace(each, group=number.get(node, 0)) for each, node in machines))


def named_groups(case: Case, text: str) -> list[list[int]]:
    """Return the nodes of each group in a text such as '38/31,32:G1/rest'.

    An infinite bus that no group names is a group by itself.
    """
    main, nodes, names = (
        split_by(case, case.fault).islands[0],
        node_of_machines(case),
        all_machine_names(case),
    )
    words = [[word.strip().lower() for word in part.split(",")] for part in text.split("/")]
    if not all(map(all, words)) or sum(part.count(REST) for part in words) > 1:
        raise InputError(f"Cannot read the groups {text!r:.60}. Write them as 38/31,32/rest.")
    group_of: dict[int, int] = {}
    for number, word in ((k, word) for k, part in enumerate(words) for word in part if word != REST):
        meant = [k for k, m in enumerate(case.machines) if word in (str(m.bus), f"{m.bus}:{m.id}".lower())]
        if not meant:
            known = abridged(names, MOST_NAMED)
            raise NotInCaseError(f"There is no machine {word!r:.40} to group. They are at buses {known}.")
        for k in meant:
            if nodes[k] not in main:
                raise InputError(
                    f"The trip cuts off the machine at bus {names[k]}. Leave it out of --groups."
                )
            if group_of.setdefault(nodes[k], number) != number:
                raise InputError(f"The machine at bus {names[k]} is in two groups. Keep it in one.")
    rest = next((k for k, part in enumerate(words) if REST in part), len(words))
    left = [case.machine_names[k] for k in main if k not in group_of and k < len(case.machine_names)]
    if left and rest == len(words):
        raise InputError(f"No group has the machines at {abridged(left, MOST_NAMED)}. Add /rest to --groups.")
    groups = ([k for k in main if group_of.get(k, rest) == number] for number in range(len(words) + 1))
    return [members for members in groups if members]
