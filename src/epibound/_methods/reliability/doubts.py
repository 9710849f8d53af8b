"""The evidence that a FORM or SORM number is wrong, in words."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from epibound._methods.reliability.approximation import MOST_POINTS, Approximation
from epibound._methods.reliability.formulas import ratio
from epibound._methods.reliability.tails import REACH

NOTABLE = 1.1  # a factor in the tail's probability
_SAMPLE = "Use algorithm: importance or subset."


def doubts(found: Approximation) -> Iterator[str]:
    if failed := found.surface.failed:
        yield (
            f"runs failed during the search, the nearest at an index of {min(failed):.1f}. The estimate takes no "
            "account of where the model fails; algorithm: importance gives the range with failures."
        )
    if not found.converged:
        yield _unconverged(found)
        return
    nearest = found.points[0].index(found.threshold)
    if len(found.points) > 1 and ratio(found.index(""), nearest) > 1.01:
        count = f"{'at least ' if len(found.points) >= MOST_POINTS else ''}{len(found.points)}"
        yield f"there are {count} design points. The estimate combines them, but there may be more. {_SAMPLE}"
    if found.stray is not None and found.stray < nearest + 1.5:
        yield (
            f"the tail has another part, at an index of {found.stray:.1f} or less, where no search converged. "
            f"The estimate leaves it out. {_SAMPLE}"
        )
    if not found.examined:
        order = ", so this may be FORM's value" if found.second_order else ""
        yield f"the budget ran out before curvature and other design points were checked{order}. Raise it."
    else:
        yield from _about_shape(found)


def _unconverged(found: Approximation) -> str:
    point = found.points[0] if found.points else None
    if point is None or point.state == "spent":
        return "the budget ran out before the search converged; do not rely on this number. Raise the budget."
    if found.target is None and (point.state == "far" or np.isinf(point.index(found.threshold))):
        seen, end = ("no run had", 0) if found.tail.side > 0 else ("every run had", 1)
        why = f"out to an index of {REACH:g}" if point.state == "far" else "and the response has no gradient to follow"
        return (
            f"{seen} {found.tail.statistic.text}, {why}. The probability is {end} or near it, unless the search "
            "missed a region; algorithm: subset looks more widely."
        )
    if point.state == "flat":
        return f"the response has no gradient where the search ended; do not rely on this number. {_SAMPLE}"
    return (
        "the search for the design point did not converge; do not rely on this number. If the solver is noisy, raise "
        f"step. The limit state may also have a corner, or the response a peak. {_SAMPLE}"
    )


def _about_shape(found: Approximation) -> Iterator[str]:
    index = found.index()
    leading = [x for x in found.points if ratio(x.index(found.threshold), found.points[0].index(found.threshold)) < 10]
    shapes = [(point.index(found.threshold), shape) for point in leading if (shape := found.shapes.get(point))]
    if len(shapes) < len(leading):
        yield f"runs failed around the design point, so its curvature is unknown and left out. {_SAMPLE}"
    if not all(shape.deep for _, shape in shapes):
        yield f"the tail ends shortly behind the design point, so this overstates it. {_SAMPLE}"
    if any(not x.smooth or ratio(own, own / np.hypot(1, x.tilt)) > NOTABLE for own, x in shapes):
        yield (
            "runs around the design point disagree with its gradient, so this may be far off. If the solver is noisy "
            f"or prints few digits, raise step. The limit state may also have a kink. {_SAMPLE}"
        )
    if any((1 + own * shape.curvatures < 0.2).any() for own, shape in shapes):
        yield f"the limit state curves round the origin, so no one design point stands for the tail. {_SAMPLE}"
    elif ratio(index, curved := found.index("wide")) > NOTABLE:
        side = found.tail.side
        if found.target is not None:
            other = f"{side * found.solved('wide'):.4g}"
        else:
            other = f"{'' if side > 0 else '1 - '}{special.ndtr(-curved):.2g}"
        if found.second_order:
            yield f"the limit state is no paraboloid: fitted more widely, it gives about {other}. {_SAMPLE}"
        else:
            yield f"the limit state is curved; allowing for it gives about {other}. Use algorithm: sorm or importance."
