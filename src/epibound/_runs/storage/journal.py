"""The append-only file in which a run is safe the moment it ends.

A frame is MAGIC, the payload's length and CRC-32, a CRC-32 of those, and the payload. A payload is a count of runs,
the length of a JSON heading, the heading, and the runs.
"""

import json
import struct
import zlib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from epibound._runs.records import KEY, Failure, Runs, concatenate, join_series, series_column, split_series

MAGIC = b"\xe9EPJ"
_FRAME = struct.Struct("<4sQI")
_HEAD_BYTES = _FRAME.size + 4
_PAYLOAD = struct.Struct("<II")


class Scan(NamedTuple):
    payloads: list[memoryview]
    end: int
    """Where the next frame will start, once its writer has finished it."""
    damaged: bool


def frame(payload: bytes) -> bytes:
    head = _FRAME.pack(MAGIC, len(payload), zlib.crc32(payload))
    return b"".join([head, zlib.crc32(head).to_bytes(4, "little"), payload])


def scan(data: bytes) -> Scan:
    """Every intact frame. A torn last frame is what a kill leaves, and is not damage."""
    view = memoryview(data)
    payloads = []
    position, end, damaged = 0, 0, False
    while 0 <= position <= len(data) - _HEAD_BYTES:
        magic, size, checksum = _FRAME.unpack_from(data, position)
        start = position + _HEAD_BYTES
        if magic == MAGIC and zlib.crc32(view[position : start - 4]).to_bytes(4, "little") == data[start - 4 : start]:
            if start + size > len(data):
                break
            if zlib.crc32(payload := view[start : start + size]) == checksum:
                payloads.append(payload)
                position = end = start + size
                continue
        # After a power cut a file can end in zeros.
        damaged = damaged or data.count(0, position) < len(data) - position
        position = data.find(MAGIC, position + 1)
    return Scan(payloads, end, damaged)


@lru_cache(maxsize=256)
def _heading(numbers: tuple[str, ...], series: tuple[str, ...]) -> bytes:
    return json.dumps({"numbers": numbers, "series": series}).encode()


def _layout(width: int) -> np.dtype:
    return np.dtype([("key", KEY), ("numbers", "<f8", (width,))])


def encode(runs: Runs) -> bytes:
    """Rows of a key and its numbers; then, for each series, the lengths and the values."""
    series = tuple(name for name, column in runs.columns.items() if column.dtype == object)
    numbers = tuple(name for name in runs.columns if name not in series)
    rows = np.empty(len(runs), _layout(len(numbers)))
    rows["key"] = runs.keys
    table = rows["numbers"]
    for place, name in enumerate(numbers):
        table[:, place] = runs.columns[name]
    heading = _heading(numbers, series)
    tails = [array.tobytes() for name in series for array in join_series(runs.columns[name])]
    return b"".join([_PAYLOAD.pack(len(runs), len(heading)), heading, rows.tobytes(), *tails])


def encode_one(key: bytes, names: tuple[str, ...], values: list[Any]) -> bytes:
    """`encode` for one run, without the cost of arrays where it has no series."""
    if list in map(type, values):
        columns = [series_column([np.array(v)]) if isinstance(v, list) else np.array([v]) for v in values]
        return encode(Runs(np.frombuffer(key, KEY), dict(zip(names, columns, strict=True))))
    heading = _heading(names, ())
    return b"".join([_PAYLOAD.pack(1, len(heading)), heading, key, struct.pack(f"<{len(values)}d", *values)])


def encode_failures(failures: list[Failure]) -> bytes:
    heading = json.dumps({"failures": [vars(failure) for failure in failures]}).encode()
    return _PAYLOAD.pack(0, len(heading)) + heading


def decode(payloads: Iterable[bytes | memoryview]) -> tuple[Runs, list[Failure]]:
    groups: dict[bytes, list[tuple[int, memoryview]]] = {}
    for raw in payloads:
        payload = memoryview(raw)
        count, size = _PAYLOAD.unpack_from(payload)
        body = _PAYLOAD.size + size
        groups.setdefault(bytes(payload[_PAYLOAD.size : body]), []).append((count, payload[body:]))
    parts, failures = [], []
    for text, bodies in groups.items():
        heading = json.loads(text)
        if "failures" in heading:
            failures += [Failure(**fields) for fields in heading["failures"]]
        else:
            parts.append(_runs(heading["numbers"], heading["series"], bodies))
    return concatenate(parts), failures


def _runs(numbers: list[str], series: list[str], bodies: list[tuple[int, memoryview]]) -> Runs:
    layout = _layout(len(numbers))
    rows = np.frombuffer(b"".join([body[: count * layout.itemsize] for count, body in bodies]), layout)
    columns = {name: rows["numbers"][:, place] for place, name in enumerate(numbers)}
    pieces: dict[str, list[np.ndarray]] = {name: [] for name in series}
    for count, body in bodies if series else ():
        position = count * layout.itemsize
        for name in series:
            lengths = np.frombuffer(body, "<i8", count, position)
            values = np.frombuffer(body, "<f8", int(lengths.sum()), position + lengths.nbytes).copy()
            position += lengths.nbytes + values.nbytes
            pieces[name].append(split_series(lengths, values))
    return Runs(rows["key"].copy(), columns | {name: np.concatenate(piece) for name, piece in pieces.items()})
