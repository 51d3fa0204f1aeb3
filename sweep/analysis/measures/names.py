"""The names that a user's measure cannot have, since views use them for something else."""

from collections.abc import Sequence

from emjs_core.support.errors import require
from sweep.analysis.measures.catalogue import CATALOGUE
from sweep.config.composition import GROUPS
from sweep.config.schema import Config
from sweep.plan.measures import Declarations, declarations_of
from sweep.plan.work import Variant
from sweep.store.tables.schema import SCHEMAS

_OF_VIEWS = (
    "label family rank setting ran run runs draws unit stratum load gain bound ok failed left_out "
    "comparable mean low high least_served main_cause cell"
)
_TAKEN = {
    *(word for measure in CATALOGUE.values() for word in (measure.name, measure.word)),
    *(column for schema in SCHEMAS.values() for column in schema.names),
    *Config.model_fields,
    *GROUPS,
    *_OF_VIEWS.split(),
}


def checked_declarations(measures: Sequence[Variant]) -> Declarations:
    """Return what some measures declare, unless one's name is taken."""
    taken = _TAKEN.copy()
    for name in (*CATALOGUE, *(each.source.name for each in measures)):
        taken |= {f"{name}_low", f"{name}_high"}  # These columns end its interval.
    for source in (each.source for each in measures):
        require(
            source.name not in taken,
            f"{source.location}: a measure is named after its file, but {source.name} is the name "
            "of a built-in measure, a column or a key. Rename the file.",
        )
    return declarations_of(measures)
