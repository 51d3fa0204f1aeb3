"""Energy-saving job offloading in mobile-edge computing: the problem and its algorithms.

The names in `__all__` are the public interface. Submodules are not.
"""

from typing import TYPE_CHECKING

from emjs_core.support.exports import lazy_exports
from emjs_core.support.released_paths import keep_released_paths

keep_released_paths()

if TYPE_CHECKING:
    from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
    from emjs_core.algorithms.online.interface import OnlineAlgorithm, Withdrawal
    from emjs_core.algorithms.online.policy import Policy
    from emjs_core.algorithms.prices import learn_prices, load_prices, save_prices
    from emjs_core.algorithms.registry import create
    from emjs_core.algorithms.result import InfeasibleError, Result
    from emjs_core.algorithms.timetable import Placement, Timetable
    from emjs_core.api import bound, execute, solve
    from emjs_core.execution.events import Event, Wake
    from emjs_core.execution.job_measure import JobMeasure
    from emjs_core.execution.outcome import Execution
    from emjs_core.lp.relaxation import Relaxation
    from emjs_core.model.checker import Verdict, check
    from emjs_core.model.job import Mode
    from emjs_core.model.jobset import Job, Jobset, Window, load_jobset
    from emjs_core.model.network import AccessPoint, Link, Network, Server
    from emjs_core.model.schedule import Assignment, Processing, Transfer, load_schedule
    from emjs_core.scenario.workloads.context import WorkloadContext
    from emjs_core.scenario.workloads.generator import WorkloadGenerator
    from emjs_core.support.errors import InputError
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "api": "bound execute solve",
            "execution.events": "Event Wake",
            "execution.job_measure": "JobMeasure",
            "execution.outcome": "Execution",
            "support.errors": "InputError",
            "lp.relaxation": "Relaxation",
            "model.checker": "Verdict check",
            "model.job": "Mode",
            "model.jobset": "Job Jobset Window load_jobset",
            "model.network": "AccessPoint Link Network Server",
            "model.schedule": "Assignment Processing Transfer load_schedule",
            "algorithms.offline.interface": "Context OfflineAlgorithm",
            "algorithms.online.interface": "OnlineAlgorithm Withdrawal",
            "algorithms.online.policy": "Policy",
            "algorithms.prices": "learn_prices load_prices save_prices",
            "algorithms.registry": "create",
            "algorithms.result": "InfeasibleError Result",
            "algorithms.timetable": "Placement Timetable",
            "scenario.workloads.context": "WorkloadContext",
            "scenario.workloads.generator": "WorkloadGenerator",
        },
    )

__all__ = [
    "AccessPoint",
    "Assignment",
    "Context",
    "Event",
    "Execution",
    "InfeasibleError",
    "InputError",
    "Job",
    "JobMeasure",
    "Jobset",
    "Link",
    "Mode",
    "Network",
    "OfflineAlgorithm",
    "OnlineAlgorithm",
    "Placement",
    "Policy",
    "Processing",
    "Relaxation",
    "Result",
    "Server",
    "Timetable",
    "Transfer",
    "Verdict",
    "Wake",
    "Window",
    "Withdrawal",
    "WorkloadContext",
    "WorkloadGenerator",
    "bound",
    "check",
    "create",
    "execute",
    "learn_prices",
    "load_jobset",
    "load_prices",
    "load_schedule",
    "save_prices",
    "solve",
]
