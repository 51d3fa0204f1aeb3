"""Hands bytes to Arrow's readers safely."""

import pyarrow as pa


def arrow_copy(*pieces: bytes) -> pa.Buffer:
    """Return the pieces, joined, in memory that Arrow owns.

    A reader's threads can outlive the call that started them. If they then release a buffer that
    Python owns while the interpreter exits, the process aborts.
    """
    sink = pa.BufferOutputStream()
    for piece in pieces:
        sink.write(piece)
    return sink.getvalue()
