"""Jobs by site and by application, and work by server. Only sums and a sample leave DuckDB.

An argument `trials` has the columns `trial_id` and `network`, which names the group to sum over.
"""

import pandas as pd

from sweep.report.tables.means import MOST_APPS, OTHER_APPS
from sweep.store.reader import SweepReader

MOST_POSITIONS = 3000
NO_APP = "(unnamed)"

_SHOWN = "shown AS (SELECT unnest(?) AS trial_id, unnest(?) AS network)"
_SITES = f"""
    WITH {_SHOWN},
    placed AS (SELECT * FROM jobs JOIN shown USING (trial_id)),
    places AS (
        SELECT network, site, coalesce(avg(x) FILTER (covered), avg(x)) AS x,
            coalesce(avg(y) FILTER (covered), avg(y)) AS y
        FROM placed GROUP BY ALL
    ),
    offered AS (
        SELECT network, trial_id, site, count(*) AS jobs, count(*) FILTER (NOT covered) AS uncovered
        FROM placed GROUP BY ALL
    ),
    taken AS (
        SELECT trial_id, algorithm, params, site, count(*) AS served
        FROM assignments JOIN placed USING (trial_id, job) GROUP BY ALL
    )
    SELECT network, site, algorithm, params, x, y, sum(jobs)::BIGINT AS jobs,
        sum(uncovered)::BIGINT AS uncovered, coalesce(sum(served), 0)::BIGINT AS served
    FROM (SELECT trial_id, algorithm, params FROM results WHERE status = 'ok')
        JOIN offered USING (trial_id) JOIN places USING (network, site)
        LEFT JOIN taken USING (trial_id, algorithm, params, site)
    GROUP BY ALL ORDER BY ALL
"""
_POSITIONS = f"""
    WITH {_SHOWN}
    SELECT network, x, y, covered FROM jobs JOIN shown USING (trial_id)
    QUALIFY {MOST_POSITIONS} >= row_number()
        OVER (PARTITION BY network ORDER BY hash(trial_id, job))
    ORDER BY ALL
"""
_SERVERS = f"""
    WITH {_SHOWN},
    used AS (
        SELECT network, trial_id, algorithm, params, unnest(server) AS server,
            unnest(units) AS units, unnest(unit_slots) * slot_ms / traffic_ms AS in_use
        FROM outcomes JOIN shown USING (trial_id) WHERE start IS NULL AND traffic_ms > 0
    ),
    saved AS (
        SELECT trial_id, algorithm, params, server, sum(saving_mj) AS saved_mj
        FROM assignments JOIN shown USING (trial_id) GROUP BY ALL
    )
    SELECT network, server, algorithm, params, max(units) AS units, avg(in_use / units) AS load,
        avg(coalesce(saved_mj, 0)) AS saved_mj
    FROM used LEFT JOIN saved USING (trial_id, algorithm, params, server) GROUP BY ALL ORDER BY ALL
"""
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
_WORK = """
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


def listed_trials(sweep: SweepReader) -> list[str]:
    """Return the trials whose jobs are stored."""
    return list(sweep.query("SELECT DISTINCT trial_id FROM jobs")["trial_id"].to_pylist())


def untimed_trials(sweep: SweepReader) -> list[str]:
    """Return the trials whose assignments do not say when their processing ends."""
    sql = "SELECT DISTINCT trial_id FROM assignments WHERE process_end IS NULL"
    return list(sweep.query(sql)["trial_id"].to_pylist())


def placed_trials(sweep: SweepReader) -> list[str]:
    """Return the trials whose jobs all have a position and a site."""
    sql = "SELECT trial_id FROM jobs GROUP BY ALL HAVING count(site) = count(*)"
    return list(sweep.query(sql)["trial_id"].to_pylist())


def site_sums(sweep: SweepReader, trials: pd.DataFrame) -> pd.DataFrame:
    """Return the `jobs` nearest to each site, `uncovered` and `served`, by network and variant.

    `x` and `y` are the mean position of those that are covered, or else of all.
    """
    return _over(sweep, _SITES, trials)


def positions(sweep: SweepReader, trials: pd.DataFrame) -> pd.DataFrame:
    """Return `x`, `y` and `covered` for a sample of each network's jobs."""
    return _over(sweep, _POSITIONS, trials)


def server_means(sweep: SweepReader, trials: pd.DataFrame) -> pd.DataFrame:
    """Return each server's `units`, and its planned `load` and `saved_mj` a run, by variant."""
    return _over(sweep, _SERVERS, trials)


def app_sums(sweep: SweepReader) -> pd.DataFrame:
    """Return the jobs `released` and `refused` a run, by point, variant and application."""
    return sweep.query(_APPS).to_pandas()


def work_sums(sweep: SweepReader) -> pd.DataFrame:
    """Return the `work` in unit-slots and `saved_mj` a run, by point, variant and server.

    A variant that offloads nothing at a point has one row there, with no server.
    """
    return sweep.query(_WORK).to_pandas()


def _over(sweep: SweepReader, sql: str, trials: pd.DataFrame) -> pd.DataFrame:
    return sweep.query(sql, [list(trials["trial_id"]), list(trials["network"])]).to_pandas()
