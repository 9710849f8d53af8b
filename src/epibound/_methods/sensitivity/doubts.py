"""The cases in which an index would mean nothing, or less than it seems to."""

from collections.abc import Iterator

import numpy as np

from epibound._methods.problem import Refusal
from epibound._uncertainty.space import Space

MOST_FAILED = 0.2


def correlated(space: Space) -> list[str]:
    return [name for block in space.blocks if block.correlations for name in block.names]


def is_constant(y: np.ndarray) -> np.ndarray:
    """Along the first axis, and to within rounding."""
    return np.nanmax(y, axis=0) - np.nanmin(y, axis=0) <= 1e-13 * np.nanmax(np.abs(y), axis=0)


def about_constant(name: str, y: np.ndarray, what: str) -> Iterator[str]:
    yield (
        f"{name} is constant in all {(~np.isnan(y)).sum()} runs, so it has no variance and no {what}. That does not "
        "rule out other values that are rare."
    )


def about_failures(name: str, values: np.ndarray, what: str) -> Iterator[str]:
    failed, count = int(np.isnan(values).any(axis=1).sum()), len(values)
    if failed > MOST_FAILED * count:
        raise Refusal(
            f"{failed} of {count} runs failed or gave no finite value of {name}, too many for {what} to mean "
            "anything. Narrow the inputs to where the model works"
        )
    if failed:
        yield (
            f"{failed} of {count} runs failed or gave no finite value of {name}. The {what} are conditional on the "
            "runs that succeeded, and an input that causes failures may matter more than it seems to."
        )
