"""A jobset's compact JSON is joined from its columns, byte for byte as pydantic would write it.

Stored hashes are those of pydantic's text. Making every `Job` to get that text takes 2.5 times as
long, which is over a tenth of a long trial of `lbs`.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic_core import to_json

from emjs_core.model.columns import Columns, edges_of
from emjs_core.model.job import AMOUNTS, IDENTIFYING_LABELS, Job
from emjs_core.model.jobset import Jobset, table_of, version_of

JOBS_AT_ONCE = 2048


def compact_json(jobset: Jobset) -> Iterator[bytes | pa.Buffer]:
    """Yield, in pieces, the text of `model_dump_json` with no defaults and no weights."""
    table = table_of(jobset)
    versioned = jobset.model_copy(update={"version": version_of(jobset)})
    network = versioned.model_dump_json(exclude_none=True, exclude={"jobs"})
    yield f'{network[:-1]},"jobs":['.encode()
    aps = _quoted(table.ap_ids, b'{"ap":')
    servers = _quoted(table.server_ids)
    edges = table.columns.edges()
    for first in range(0, len(table), JOBS_AT_ONCE):
        end = min(first + JOBS_AT_ONCE, len(table))
        spans = zip(table.columns, edges, strict=True)
        part = Columns(*(column[own[first] : own[end]] for column, own in spans))
        jobs = _joined(
            _quoted(table.ids[first:end], b'{"id":'),
            *(_numbers(part.jobs[name], name, whole=True) for name in ("release", "deadline")),
            *(_numbers(part.jobs[name], name) for name in AMOUNTS),
            b',"windows":[',
            _listed(_windows(part, aps), part.jobs["windows"]),
            b'],"processing_ms":{',
            _listed(_hosts(part, servers), part.jobs["hosts"]),
            b"}",
            *(_label(name, table.labels[name][first:end]) for name in IDENTIFYING_LABELS),
            b"}",
        )
        if first:
            yield b","
        yield _listed(jobs, np.array([len(jobs)]))[0].as_buffer()
    yield b"]}"


def _windows(part: Columns, aps: pa.Array) -> pa.Array:
    numbers = (_numbers(part.windows[name], name, whole=True) for name in ("ring", "start", "end"))
    return _joined(aps.take(part.windows["ap"].astype(np.int32)), *numbers, b"}")


def _hosts(part: Columns, servers: pa.Array) -> pa.Array:
    units = _spelled(part.units, b'"', b'":', whole=True)
    options = _listed(_joined(units, _spelled(part.ms)), part.hosts["options"])
    return _joined(servers.take(part.hosts["server"].astype(np.int32)), b":{", options, b"}")


def _numbers(values: np.ndarray, key: str, whole: bool = False) -> pa.Array:
    return _spelled(values, f',"{key}":'.encode(), whole=whole)


def _spelled(
    values: np.ndarray, before: bytes = b"", after: bytes = b"", whole: bool = False
) -> pa.Array:
    """Return each number as text. Pydantic spells the distinct ones, told apart by their bits."""
    coded = pa.array(np.ascontiguousarray(values).view(np.int64)).dictionary_encode()
    distinct = coded.dictionary.to_numpy().view(np.float64)
    text = to_json((distinct.astype(np.int64) if whole else distinct).tolist())[1:-1]
    words = (before + text.replace(b",", after + b"\n" + before) + after).split(b"\n")
    return pa.array(words, pa.large_binary()).take(coded.indices)


def _quoted(names: Sequence[str], before: bytes = b"") -> pa.Array:
    """Return each name as text after `before`."""
    return pa.array([before + to_json(name) for name in names], pa.large_binary())


def _label(name: str, values: Sequence[Any]) -> pa.Array:
    """Return a label's key with each value, and nothing at all for one that is the default."""
    default = Job.model_fields[name].default
    key = f',"{name}":'.encode()
    words = [b"" if value == default else key + to_json(value) for value in values]
    return pa.array(words, pa.large_binary())


def _joined(*parts: Any) -> pa.Array:
    """Join texts row by row. Plain bytes stand in every row."""
    texts = (_scalar(part) if isinstance(part, bytes) else part for part in parts)
    return pc.binary_join_element_wise(*texts, _scalar(b""))


def _listed(texts: pa.Array, counts: np.ndarray) -> pa.Array:
    """Join so many consecutive texts each, with commas."""
    return pc.binary_join(pa.LargeListArray.from_arrays(edges_of(counts), texts), _scalar(b","))


def _scalar(text: bytes) -> pa.Scalar:
    return pa.scalar(text, pa.large_binary())
