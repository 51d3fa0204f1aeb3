"""The tables: their columns, their rows, and the Parquet parts that hold them."""

from emjs_core.support.exports import lazy_exports

# Released programs import these two names from here.
__getattr__ = lazy_exports("sweep", {"opened": "Sweep open_sweep"})
