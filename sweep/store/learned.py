"""Where a folder keeps the prices that its sweep learned."""

from emjs_core.algorithms.margins import Margin
from sweep.store.schema import PRICES


def prices_name(point_id: str, training: int, margin: Margin) -> str:
    """Return the file of the prices learned at a point from `training` jobsets, under a margin."""
    suffix = "".join(f"-{key}-{float(value)}" for key, value in margin if value)
    return f"{PRICES}/{point_id}-{training}{suffix}.json"
