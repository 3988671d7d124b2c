"""Text cells grouped by shape: the cell with every digit turned to 0.

A million dates or prices have only a handful of shapes. Each shape is understood once, in plain Python, and its
cells are then read together as a matrix of bytes.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

_ZEROS = bytes.maketrans(b"123456789", b"000000000")


def shape_of(cell: str) -> str:
    return cell.encode(errors="replace").translate(_ZEROS).decode()


def by_shape(cells: pa.Array) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each shape, the positions of its cells, and their UTF-8 bytes with one cell a row. A null is the empty cell."""
    if not len(cells):
        return
    cells = pa.concat_arrays([cells.cast(pa.string()).fill_null("")])  # a copy, whose offsets start at zero
    _, offsets, data = cells.buffers()
    raw = data.to_pybytes() if data else b""
    shapes = pa.StringArray.from_buffers(len(cells), offsets, pa.py_buffer(raw.translate(_ZEROS))).dictionary_encode()
    codes = shapes.indices.to_numpy()
    starts, flat = np.frombuffer(offsets, np.int32), np.frombuffer(raw, np.uint8)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, where in zip(shapes.dictionary.to_pylist(), groups, strict=True):
        yield shape, where, np.lib.stride_tricks.sliding_window_view(flat, len(shape.encode()))[starts[where]]


def byte_span(shape: str, span: tuple[int, int]) -> slice:
    """The columns of the byte matrix that hold these characters of the shape."""
    return slice(len(shape[: span[0]].encode()), len(shape[: span[1]].encode()))


def whole_numbers(digits: np.ndarray) -> np.ndarray:
    """The number that each row of digit bytes spells."""
    total = np.zeros(len(digits), np.int64)
    for column in digits.T:
        total = total * 10 + (column - ord("0"))
    return total


def distinct(column: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """A column's different values in order of first appearance, and each row's position among them."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_null(column.type) or pa.types.is_string_view(column.type):
        column = column.cast(pa.string())
    encoded = column.dictionary_encode(null_encoding="encode").combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()
