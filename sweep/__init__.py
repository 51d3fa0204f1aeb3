"""Parameter sweeps over `emjs_core`.

The names in `__all__` are the public interface. Submodules are not.
"""

from typing import TYPE_CHECKING

from emjs_core.support.exports import lazy_exports, prefer_export

if TYPE_CHECKING:
    from sweep.analysis.opened import Sweep, open_sweep
    from sweep.api import generate, run
else:
    __getattr__ = lazy_exports(
        __name__, {"api": "generate run", "analysis.opened": "Sweep open_sweep"}
    )
    prefer_export(__name__, "run")

__all__ = ["Sweep", "generate", "open_sweep", "run"]
