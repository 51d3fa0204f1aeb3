"""Parameter sweeps over `emjs_core`.

The names in `__all__` are the public interface. Submodules are not.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from emjs_core.support.exports import lazy_exports, prefer_export

if TYPE_CHECKING:
    from sweep.api import generate, make_env, optimize, run
    from sweep.opened import Sweep, open_sweep
else:
    __getattr__ = lazy_exports(
        __name__, {"api": "generate make_env optimize run", "opened": "Sweep open_sweep"}
    )
    prefer_export(__name__, "optimize", "run")
    if "gymnasium" in sys.modules:
        import_module("sweep.rl")  # It registers the environment.

__all__ = ["Sweep", "generate", "make_env", "open_sweep", "optimize", "run"]
