"""A family: one case as a function of the parameters that a study varies."""

from dataclasses import dataclass
from functools import cached_property

from tmib_cont.common.arguments import FROZEN
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.equilibria.equilibria import has_exact_solver, is_proved_unasked
from tmib_cont.equilibria.landscape import Landscape, own_coupling
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.zip_ports import has_zip_ports


@dataclass(frozen=True)
class Family:
    """A case, the parameters that vary, and the analysis that is made at each of their values.

    `equilibria/solving.py` finds a family's equilibria, and `oscillations/motion.py` its steady states.
    """

    case: Case
    parameters: tuple[Parameter, ...] = ()
    analysis: Analysis = PAPERS_ANALYSIS
    # The paper's B_12 is no parameter of the case. A family in B_12 holds all else in this reduced system.
    held: Landscape | None = None

    @cached_property
    def own(self) -> list[float]:
        """The case's own value of each parameter, or NaN where it has no single value."""
        if self.held:
            return [float(own_coupling(self.held)[0])]
        return [own_value(self.case, parameter) for parameter in self.parameters]

    @cached_property
    def angles(self) -> int:
        """The number of free angles."""
        return nodes_of(self.case).free_angles

    @cached_property
    def has_zip_loads(self) -> bool:
        """Whether some member has loads that are not impedances, so that the force has no closed form."""
        return has_zip_ports(self.case, self.parameters)

    @property
    def has_fault(self) -> bool:
        """Whether each member has a pre-fault point and a fault. A family in B_12 has only equilibria."""
        return self.held is None

    @property
    def depends_on_sep(self) -> bool:
        """Whether the losses are frozen at each member's SEP, so that all equilibria end where it does."""
        return self.has_fault and self.analysis.losses == FROZEN and not self.has_zip_loads

    @property
    def is_solved_exactly(self) -> bool:
        """Whether the polynomial gives the equilibria."""
        return self.is_cheap and not self.has_zip_loads

    @property
    def is_cheap(self) -> bool:
        """Whether there are so few free angles that a call to the solver costs more than a value in it."""
        return has_exact_solver(self.angles)

    @property
    def is_complete(self) -> bool:
        """Whether the solver lists every equilibrium. If it does not, branches are followed from the UEPs."""
        return is_proved_unasked(self.angles) and not self.has_zip_loads
