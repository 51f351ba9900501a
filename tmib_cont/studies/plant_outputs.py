"""Each plant's P, Q and voltage along a run, and the angle of each that forms the grid."""

from collections.abc import Sequence

from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.simulator import Trajectory


def plant_columns(motion: Trajectory, nodes: Sequence[str]) -> dict[str, Array]:
    """Return columns such as `plant_3_p`, plant by plant.

    `nodes` names the columns of the motion's angles.
    """
    columns = {}
    for (signal, number, name), values in sorted(motion.device_signals.items(), key=lambda item: item[0][1]):
        if name.startswith("plant "):
            prefix = name.replace(" ", "_", 1)
            if number < len(nodes):
                columns[f"{prefix}_delta"] = motion.angle[:, number]
            columns[f"{prefix}_{signal}"] = values
    return columns
