"""Any algorithm can plan on a copy of the jobset, with a margin or for another objective."""

from typing import NamedTuple

from emjs_core.algorithms.margins import Margin, cautious, with_margin
from emjs_core.model.jobset import Jobset
from emjs_core.model.objective import Objective, with_objective


class Planning(NamedTuple):
    """A planning says how the jobset that is planned on differs from the true one."""

    margin: Margin = Margin()
    objective: Objective = "energy"

    def copy_of(self, jobset: Jobset) -> Jobset:
        """Return the jobset to plan on. If nothing differs, it is the true one."""
        return with_margin(with_objective(jobset, self.objective), self.margin)

    def checked_copy_of(self, jobset: Jobset) -> Jobset:
        """Return the same, or refuse a margin that leaves nothing to plan."""
        return cautious(with_objective(jobset, self.objective), self.margin)
