"""What the evaluator and its workers say to each other."""

import math
import os
import pickle
import signal
from collections.abc import Mapping
from typing import Any, NamedTuple

from epibound._runs import limits
from epibound._runs.drivers.processes import STOP_SIGNALS


class Call(NamedTuple):
    """Points to run: a mapping of inputs for each or, for a vectorised model, one mapping of arrays."""

    points: Any
    number: int
    key: str
    again: bool
    """This point failed before under the same reading."""


class Result(NamedTuple):
    """One point's finite outputs and, if a declared one is not among them, the kind of failure."""

    outputs: dict[str, Any]
    kind: str = ""
    message: str = ""


class Reply(NamedTuple):
    """A `Result` for each point, or arrays; or the call failed as a whole.

    Beside the kinds of failure, `kind` may be `ready`, `interrupted` (by a signal) or `fatal` (stop evaluating).
    """

    results: Any = None
    kind: str = ""
    message: str = ""
    seconds: float = math.nan


def judge(values: dict[str, Any], errors: Mapping[str, str], declared: tuple[str, ...]) -> Result:
    """Keep the outputs that can be stored, and fail the run if a declared one cannot."""
    outputs: dict[str, Any] = {}
    problems = {name: ("unreadable", f"`{name}`: {error}") for name, error in errors.items()}
    room = limits.UNDECLARED_OUTPUTS
    for name, value in values.items():
        if not isinstance(value, list):
            if not math.isfinite(value):
                problems[name] = ("nan", f"`{name}` is {value}")
                continue
        elif not 0 < len(value) <= limits.SERIES_VALUES:
            problems[name] = ("unreadable", f"`{name}` has {len(value)} values, not 1 to {limits.SERIES_VALUES:,}")
            continue
        elif not all(map(math.isfinite, value)):
            problems[name] = ("nan", f"`{name}` holds a value that is not finite")
            continue
        if name in declared or (name.isidentifier() and (room := room - 1) >= 0):
            outputs[name] = value
    for name in declared:
        if name not in outputs:
            return Result(outputs, *problems.get(name, ("unreadable", absent(name, [*values, *errors]))))
    return Result(outputs)


def absent(name: str, given: list[Any]) -> str:
    return f"the model gave no `{name}` (it gave {', '.join(map(str, given[:20])) or 'nothing'})"


def ending(status: int) -> tuple[str, str]:
    """The kind of failure and its description, for an exit status. A shell reports signal n as 128 + n."""
    number = -status if status < 0 else status - 128
    kind = "interrupted" if number in STOP_SIGNALS else "crash"
    if status < 0:
        return kind, f"was ended by signal {number} ({signal.strsignal(number)})"
    return kind, f"exited with status {status}"


def send(descriptor: int, message: Any) -> None:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    write_all(descriptor, len(body).to_bytes(8, "little") + body)


def write_all(descriptor: int, data: bytes) -> None:
    done = os.write(descriptor, data)
    while done < len(data):
        done += os.write(descriptor, memoryview(data)[done:])


def receive(descriptor: int) -> Any:
    """The next message. The two sides take turns, so a read never runs into a second one."""
    first = os.read(descriptor, 2**16)
    size = 8 + int.from_bytes(first[:8], "little")
    if len(first) == size:
        return pickle.loads(first[8:])
    data = bytearray(first)
    while len(data) < size:
        chunk = os.read(descriptor, 2**16)
        if not chunk:
            raise EOFError
        data += chunk
        if len(data) >= 8:
            size = 8 + int.from_bytes(data[:8], "little")
    return pickle.loads(memoryview(data)[8:])
