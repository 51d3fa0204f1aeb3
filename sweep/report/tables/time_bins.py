"""Offloaded jobs and server load by bin of time. Only sums leave DuckDB."""

import pandas as pd

from sweep.store.reader import SweepReader

FEWEST_BINS = 6
MOST_BINS = 60
JOBS_PER_BIN = 200
SUSTAINED_MS = 500
"""Traffic that lasts this long has left the empty network behind."""

_GENERATED = """
    generated AS (
        SELECT trial_id, point_id, server_units, "workload.slot_ms" AS slot_ms,
            trial_id IN (SELECT trial_id FROM jobs)
            AND trial_id NOT IN (SELECT trial_id FROM assignments WHERE process_end IS NULL)
            AS recorded
        FROM trials WHERE input IS NULL AND trials.jobs > 0
    )
"""
# Slot s is the time from s - 1 to s. A point's bins divide the time up to its last release evenly.
_BINS = f"""
    WITH {_GENERATED},
    points AS (
        SELECT point_id, any_value(slot_ms) AS slot_ms, max(release) AS span,
            least(greatest(count(*) // {JOBS_PER_BIN}, {FEWEST_BINS}), {MOST_BINS}, span) AS bins,
            span / bins AS width
        FROM jobs JOIN generated USING (trial_id) WHERE recorded GROUP BY point_id
    ),
    shown AS (
        SELECT trial_id, server_units, points.*
        FROM generated JOIN points USING (point_id) WHERE recorded
    ),
    binned AS (
        SELECT trial_id, job, (release - 1)::BIGINT * bins // span AS bin
        FROM jobs JOIN shown USING (trial_id)
    ),
    arrivals AS (SELECT trial_id, bin, count(*) AS released FROM binned GROUP BY ALL),
    taken AS (
        SELECT trial_id, algorithm, params, bin, count(*) AS offloaded
        FROM assignments JOIN binned USING (trial_id, job) GROUP BY ALL
    ),
    pieces AS (
        SELECT trial_id, algorithm, params, units, width, process_start - 1 AS began, process_end,
            unnest(generate_series(
                (process_start - 1)::BIGINT * bins // span, process_end::BIGINT * bins // span
            )) AS bin
        FROM assignments JOIN shown USING (trial_id)
    ),
    busy AS (
        SELECT trial_id, algorithm, params, bin,
            sum(units * (least(process_end, (bin + 1) * width) - greatest(began, bin * width)))
            AS used
        FROM pieces GROUP BY ALL
    ),
    grid AS (
        SELECT shown.*, algorithm, params, unnest(range(bins)) AS bin
        FROM results JOIN shown USING (trial_id) WHERE status = 'ok'
    )
    SELECT point_id, algorithm, params, (bin + 0.5) * width * slot_ms / 1000 AS time_s,
        sum(width * slot_ms / 1000) AS seconds,
        coalesce(sum(released), 0)::DOUBLE AS released,
        coalesce(sum(offloaded), 0)::DOUBLE AS offloaded,
        coalesce(sum(used), 0) AS used, sum(server_units * width) AS capacity
    FROM grid LEFT JOIN arrivals USING (trial_id, bin)
        LEFT JOIN taken USING (trial_id, algorithm, params, bin)
        LEFT JOIN busy USING (trial_id, algorithm, params, bin)
    GROUP BY ALL ORDER BY ALL
"""


def sustained_points(sweep: SweepReader) -> set[str]:
    """Return the ids of the generated points with sustained traffic, even if they list no jobs."""
    sql = f"""
        SELECT DISTINCT point_id FROM trials JOIN (
            SELECT trial_id, max(release) AS last FROM jobs GROUP BY ALL UNION ALL
            SELECT trial_id, max(upload_start) FROM assignments
            WHERE trial_id NOT IN (SELECT trial_id FROM jobs) GROUP BY ALL
        ) USING (trial_id)
        WHERE last * "workload.slot_ms" >= {SUSTAINED_MS}
    """
    return set(sweep.query(sql)["point_id"].to_pylist())


def time_bins(sweep: SweepReader) -> pd.DataFrame:
    """Return a row for each point, variant and bin, with sums over its successful runs.

    `time_s` is the bin's middle. Of the jobs `released` in its `seconds`, some were `offloaded`.
    `used` and `capacity` are in server units times slots.
    """
    return sweep.query(_BINS).to_pandas()


def unrecorded_trials(sweep: SweepReader) -> list[str]:
    """Return the generated trials that `time_bins` leaves out for want of rows or columns."""
    sql = f"WITH {_GENERATED} SELECT trial_id FROM generated WHERE NOT recorded ORDER BY ALL"
    return list(sweep.query(sql)["trial_id"].to_pylist())
