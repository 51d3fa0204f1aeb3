"""How new rows travel from a worker to the driver: by column name, and then as Arrow messages."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sweep.store.schema import SCHEMAS, Rows

Packed = dict[str, bytes]
"""Rows by table, as Arrow messages with no schema. Unpickling tables would cost the driver more."""

_PER_ROW = (list, np.ndarray)
_NAMES = {table: frozenset(schema.names) for table, schema in SCHEMAS.items()}
_HEADERS = {table: schema.serialize().to_pybytes() for table, schema in SCHEMAS.items()}


class Block(NamedTuple):
    """Some new rows of one table. The function `block` makes and checks them."""

    table: str
    size: int
    columns: dict[str, Any]


def block(table: str, shared: Mapping[str, Any], /, **named: Any) -> Block:
    """Return rows of `table` with the columns in `shared` and `named`. The others are null.

    A list or a NumPy array has a value for each row, and any other value holds for all rows.
    With no list or array there is one row. Arrays suit large tables, since they stay arrays.
    """
    columns = {**shared, **named}
    if unknown := columns.keys() - _NAMES[table]:
        raise ValueError(f"the table {table} has no column {', '.join(sorted(unknown))}")
    sizes = {len(values) for values in columns.values() if isinstance(values, _PER_ROW)}
    if len(sizes) > 1:
        raise ValueError(f"the columns of {table} differ in length: {sorted(sizes)}")
    return Block(table, sizes.pop() if sizes else 1, columns)


def pack(groups: Iterable[Iterable[Block]]) -> Packed:
    """Join blocks into one message for each table that has any rows."""
    by_table = defaultdict[str, list[Block]](list)
    for each in (each for group in groups for each in group if each.size):
        by_table[each.table].append(each)
    packed = {}
    for table, blocks in by_table.items():
        arrays = [_joined(blocks, column) for column in SCHEMAS[table]]
        packed[table] = pa.record_batch(arrays, schema=SCHEMAS[table]).serialize().to_pybytes()
    return packed


def unpack(batches: list[Packed], tables: Iterable[str] = SCHEMAS) -> Rows:
    """Join messages into one Arrow table each."""
    streams = {name: [_HEADERS[name], *(b.get(name, b"") for b in batches)] for name in tables}
    return {name: pa.ipc.open_stream(b"".join(each)).read_all() for name, each in streams.items()}


def _joined(blocks: list[Block], column: pa.Field) -> pa.Array:
    name = column.name
    pieces = [each.columns.get(name) for each in blocks]
    if all(isinstance(piece, np.ndarray) for piece in pieces):
        return pa.array(np.concatenate(pieces), column.type)
    if not any(isinstance(piece, _PER_ROW) for piece in pieces):
        sizes = [each.size for each in blocks]
        values = pa.array(pieces, column.type)
        return values if max(sizes) == 1 else values.take(np.repeat(range(len(sizes)), sizes))
    joined: list[Any] = []
    for each, piece in zip(blocks, pieces, strict=True):
        joined.extend(piece if isinstance(piece, _PER_ROW) else [piece] * each.size)
    return pa.array(joined, column.type)
