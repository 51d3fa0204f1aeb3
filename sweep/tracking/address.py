"""Where MLflow's pages list a sweep's runs."""

import sqlalchemy

from sweep.tracking.ownership import SWEEP_TAG

_LATEST = """
    SELECT e.experiment_id FROM experiments e
    JOIN runs r ON r.experiment_id = e.experiment_id JOIN tags t ON t.run_uuid = r.run_uuid
    WHERE t.key = :tag AND r.lifecycle_stage = 'active'
    ORDER BY CASE WHEN e.name = :name THEN 0 ELSE 1 END, r.start_time DESC
"""


def runs_page(uri: str, experiment: str | None) -> str:
    """Return the part of an address that lists the runs of an experiment, or of the latest sweep's.

    Without it, MLflow opens on its pages for language models. It is empty if there are no runs.
    """
    try:
        with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect() as store:
            found = store.scalar(sqlalchemy.text(_LATEST), {"tag": SWEEP_TAG, "name": experiment})
    except sqlalchemy.exc.SQLAlchemyError:  # A store that is new, or not SQL.
        return ""
    return "" if found is None else f"#/experiments/{found}/runs?workflowType=machine_learning"
