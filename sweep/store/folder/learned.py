"""Where a folder keeps the prices that its sweep learned."""

from emjs_core.algorithms.planning import Planning
from sweep.store.tables.schema import PRICES


def prices_name(point_id: str, training: int, planning: Planning) -> str:
    """Return the file of the prices learned at a point from copies of `training` jobsets."""
    suffix = "".join(f"-{key}-{float(value)}" for key, value in planning.margin if value)
    suffix += "" if planning.objective == "energy" else f"-objective-{planning.objective}"
    return f"{PRICES}/{point_id}-{training}{suffix}.json"
