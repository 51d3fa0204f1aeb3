"""Jobs by site and load by server, in groups of trials. Only sums and a sample leave DuckDB.

Each function takes `trials`, with the columns `trial_id` and `network`, which names the group.
"""

import pandas as pd

from sweep.store.reader import SweepReader

MOST_POSITIONS = 3000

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


def _over(sweep: SweepReader, sql: str, trials: pd.DataFrame) -> pd.DataFrame:
    return sweep.query(sql, [list(trials["trial_id"]), list(trials["network"])]).to_pandas()
