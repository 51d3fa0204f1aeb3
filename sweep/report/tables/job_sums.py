"""Jobs by application and work by server. Only sums for each point leave DuckDB."""

import pandas as pd

from sweep.store.reader import SweepReader

MOST_APPS = 12
OTHER_APPS = "(the others)"
NO_APP = "(unnamed)"

_APPS = f"""
    WITH common AS (
        SELECT app FROM jobs GROUP BY app ORDER BY count(*) DESC, app LIMIT {MOST_APPS}
    ),
    named AS NOT MATERIALIZED (
        SELECT trial_id, job, CASE WHEN app IS NULL THEN '{NO_APP}'
            WHEN app IN (SELECT app FROM common) THEN app ELSE '{OTHER_APPS}' END AS app
        FROM jobs
    ),
    offered AS (SELECT trial_id, app, count(*) AS released FROM named GROUP BY ALL),
    taken AS (
        SELECT trial_id, algorithm, params, app, count(*) AS offloaded
        FROM assignments JOIN named USING (trial_id, job) GROUP BY ALL
    )
    SELECT point_id, algorithm, params, app, any_value(runs) AS runs,
        sum(released) / any_value(runs) AS released,
        sum(released - coalesce(offloaded, 0)) / any_value(runs) AS refused
    FROM (
        SELECT trial_id, point_id, algorithm, params,
            count(*) OVER (PARTITION BY point_id, algorithm, params) AS runs
        FROM results JOIN trials USING (trial_id)
        WHERE status = 'ok' AND trial_id IN (SELECT trial_id FROM offered)
    ) JOIN offered USING (trial_id) LEFT JOIN taken USING (trial_id, algorithm, params, app)
    GROUP BY ALL ORDER BY ALL
"""
_SERVERS = """
    WITH recorded AS (
        SELECT trial_id, point_id, algorithm, params FROM results JOIN trials USING (trial_id)
        WHERE status = 'ok'
            AND trial_id NOT IN (SELECT trial_id FROM assignments WHERE process_end IS NULL)
    ),
    counts AS (SELECT point_id, algorithm, params, count(*) AS runs FROM recorded GROUP BY ALL),
    sums AS (
        SELECT point_id, algorithm, params, server, sum(saving_mj) AS saved_mj,
            sum(units::BIGINT * (process_end - process_start + 1))::DOUBLE AS work
        FROM assignments JOIN recorded USING (trial_id, algorithm, params) GROUP BY ALL
    )
    SELECT point_id, algorithm, params, server, runs,
        coalesce(work, 0) / runs AS work, coalesce(saved_mj, 0) / runs AS saved_mj
    FROM counts LEFT JOIN sums USING (point_id, algorithm, params) ORDER BY ALL
"""
_UNRECORDED = """
    SELECT count(*) FILTER (trials.jobs > 0 AND trial_id NOT IN (SELECT trial_id FROM jobs)),
        count(*) FILTER (trial_id IN (SELECT trial_id FROM assignments WHERE process_end IS NULL))
    FROM trials
"""


def app_sums(sweep: SweepReader) -> pd.DataFrame:
    """Return the jobs `released` and `refused` a run, by point, variant and application."""
    return sweep.query(_APPS).to_pandas()


def server_sums(sweep: SweepReader) -> pd.DataFrame:
    """Return the `work` in unit-slots and `saved_mj` a run, by point, variant and server.

    A variant that offloads nothing at a point has one row there, with no server.
    """
    return sweep.query(_SERVERS).to_pandas()


def unrecorded(sweep: SweepReader) -> tuple[int, int]:
    """Return how many trials `app_sums` and `server_sums` leave out for want of rows or columns."""
    apps, servers = (column[0].as_py() for column in sweep.query(_UNRECORDED).columns)
    return apps, servers
