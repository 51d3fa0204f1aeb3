"""How new rows travel from a worker to the driver: by column name, and then as Arrow messages."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from emjs_core.support.arrow import arrow_copy
from sweep.store.tables.schema import SCHEMAS, Rows

Packed = dict[str, bytes]
"""Rows by table, as Arrow messages with no schema. Unpickling tables would cost the driver more."""

SHORTEST_ARRAY = 256
"""A shorter array becomes a list, which is quicker to pickle."""
_NAMES = {table: frozenset(schema.names) for table, schema in SCHEMAS.items()}
_HEADERS = {table: schema.serialize().to_pybytes() for table, schema in SCHEMAS.items()}


@dataclass(slots=True)
class Lists:
    """A column whose rows are lists: all of their entries in turn, and each row's length."""

    entries: "list[Any] | np.ndarray | Lists"
    lengths: np.ndarray

    def __len__(self) -> int:
        return len(self.lengths)


_PER_ROW = (list, np.ndarray, Lists)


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
    sizes = set()
    for name, values in columns.items():
        if isinstance(values, _PER_ROW):
            sizes.add(len(values))
            if isinstance(values, np.ndarray) and len(values) < SHORTEST_ARRAY:
                columns[name] = values.tolist()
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
        sizes = [each.size for each in blocks]
        block_of_row = pa.array(np.repeat(np.arange(len(blocks)), sizes))
        arrays = [_joined(blocks, column, block_of_row) for column in SCHEMAS[table]]
        packed[table] = pa.record_batch(arrays, schema=SCHEMAS[table]).serialize().to_pybytes()
    return packed


def unpack(batches: list[Packed], tables: Iterable[str] = SCHEMAS) -> Rows:
    """Join messages into one Arrow table each."""
    streams = {name: [_HEADERS[name], *(b.get(name, b"") for b in batches)] for name in tables}
    return {
        name: pa.ipc.open_stream(arrow_copy(*each)).read_all() for name, each in streams.items()
    }


def _joined(blocks: list[Block], column: pa.Field, block_of_row: pa.Array) -> pa.Array:
    name = column.name
    pieces: list[Any] = [each.columns.get(name) for each in blocks]
    kinds = set(map(type, pieces))
    if Lists in kinds:  # A block that leaves the column out gets empty lists.
        sized = zip(blocks, pieces, strict=True)
        lists = [piece or Lists([], np.zeros(each.size, int)) for each, piece in sized]
        return _joined_lists(lists, column.type)
    if kinds == {np.ndarray}:
        return pa.array(np.concatenate(pieces), column.type)
    if not any(issubclass(kind, _PER_ROW) for kind in kinds):
        values = pa.array(pieces, column.type)
        return values if len(values) == len(block_of_row) else values.take(block_of_row)
    joined: list[Any] = []
    for each, piece in zip(blocks, pieces, strict=True):
        joined.extend(piece if isinstance(piece, list | np.ndarray) else [piece] * each.size)
    return pa.array(joined, column.type)


def _joined_lists(pieces: list[Any], kind: pa.DataType) -> pa.Array:
    pieces = [piece for piece in pieces if len(piece)] or [[]]
    if isinstance(pieces[0], list):
        return pa.array([entry for piece in pieces for entry in piece], kind)
    if isinstance(pieces[0], np.ndarray):
        return pa.array(np.concatenate(pieces), kind)
    offsets = np.concatenate([[0], *(piece.lengths for piece in pieces)]).cumsum()
    entries = _joined_lists([piece.entries for piece in pieces], kind.value_type)
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), entries, kind)
