"""Whether the distributions that a space describes exist, over all of its box or only over part."""

from collections.abc import Iterator

import numpy as np

from epibound._uncertainty.blocks import Block
from epibound._uncertainty.distributions.marginals import Marginal
from epibound._uncertainty.errors import InputError
from epibound._uncertainty.space import Space, probes

_FEW_PROBES = 32  # every parse of the workflow examines the study


def examine(space: Space) -> list[str]:
    """Refuse impossible parameters, and return a warning for each part of the box that is left out."""
    with np.errstate(all="ignore"):
        warnings = [warning for marginal in space.marginals.values() for warning in _marginal(marginal)]
        for block in space.blocks:
            if block.correlations:
                warnings.extend(_dependence(block, space.correlations.index(block.correlations[0])))
    return warnings


def _marginal(marginal: Marginal) -> Iterator[str]:
    yield from marginal.cautions()
    points, cut = probes(marginal.box), []
    for point in points:
        broken = next((condition for condition in marginal.conditions(point) if not condition.holds), None)
        if broken is None:
            continue
        if not broken.cuts:
            raise InputError(broken.explain(), "inputs", marginal.name, broken.key)
        cut.append(broken)
    if len(cut) == len(points):
        raise InputError(cut[0].explain(), "inputs", marginal.name, cut[0].key)
    # Leaving out what is not unimodal is what the user asked for.
    if unasked := [condition for condition in cut if condition.key not in ("unimodal", "data", "distribution")]:
        yield f"Part of the box of {marginal.name} is left out: {unasked[0].explain()}."


def _dependence(block: Block, index: int) -> Iterator[str]:
    points = probes(block.box)
    if any(marginal.costly for marginal in block.marginals):
        points = points[:: -(-len(points) // _FEW_PROBES) | 1]
    points = [x for x in points if all(c.holds for part in block.marginals for c in part.conditions(x))]
    problems = [problem for point in points if (problem := block.dependence_problem(point))]
    if heavy := [problem for problem in problems if "too heavy" in problem]:
        raise InputError(heavy[0], "correlations", index)
    if not points:
        return
    if problems and len(problems) == len(points):
        raise InputError(problems[0], "correlations", index)
    if problems:
        yield f"Part of the box is left out: {problems[0]}."
        return
    for link in block.correlations:
        if link.value.box or link.nearest:
            attained = [block.copula(point)[1][link.value.name] for point in points]
            if min(attained) > link.value.low or max(attained) < link.value.high:
                yield (
                    f"The distributions of {' and '.join(link.between)} allow a Pearson correlation only in "
                    f"[{min(attained):.4g}, {max(attained):.4g}] of the interval given."
                )
