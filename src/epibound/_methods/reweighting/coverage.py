"""Whether stored runs cover a box. Reweighting says nothing about inputs that no run has come near."""

from collections.abc import Iterator

import numpy as np

from epibound._methods.estimation.estimators import Estimate, widened
from epibound._methods.problem import Refusal, Statistic
from epibound._methods.reweighting.pool import Pool, require_runs
from epibound._uncertainty.distributions.marginals import Marginal
from epibound._uncertainty.distributions.unknown import Unknown
from epibound._uncertainty.sampling.draws import Draw, block_points

MOST_UNSEEN = 0.01  # of an input's probability, where no run was drawn


def gaps(pool: Pool) -> list[str]:
    """Each way in which the pool fails to cover its space, in words."""
    if not pool.size:
        return ["there are no stored runs"]
    return [*_constant_gaps(pool), *(words for share, words in _unseen(pool) if share > MOST_UNSEEN)]


def lacking(pool: Pool, wanted: int, least: int, seed: int) -> int:
    """The runs to draw, so that with the pool's they are worth `wanted` that spread over the box."""
    held = 0.0 if gaps(pool) else pool.worth(Draw.spread(pool.space, 1, seed))
    return max(int(wanted - held), least) if held < wanted / 2 else 0


def require_coverage(pool: Pool) -> float:
    """Returns the small share of the inputs' probability that may still lie beyond every run."""
    require_runs(pool)
    if found := gaps(pool):
        raise Refusal(
            f"the stored runs do not cover the inputs: {'; '.join(found[:3])}. "
            "Give the analysis a budget, so that it can draw new runs, or narrow the intervals"
        )
    return sum(share for share, _ in _unseen(pool))


def allow_for_unseen(share: float, label: str, statistic: Statistic, result: Estimate) -> tuple[Estimate, list[str]]:
    if statistic.kind == "probability":
        return widened(result, share, statistic), []
    note = f"{label}: up to {share:.1%} of the inputs' probability lies beyond every stored run, and is left out."
    return result, [note] if share > 1e-3 else []


def _constant_gaps(pool: Pool) -> Iterator[str]:
    for name, constant in pool.space.constants.items():
        spans = sorted(
            (drawn.low, drawn.high) if (drawn := draw.space.constants.get(name)) else (column.min(), column.max())
            for draw, column in ((d, s.columns[name]) for d, s in zip(pool.draws, pool.samples, strict=True))
        )
        low, high = spans[0][0], max(span[1] for span in spans)
        slack = 0.02 * (constant.high - constant.low)
        if constant.low < low - slack or constant.high > high + slack:
            yield f"{name} reaches [{constant.low:g}, {constant.high:g}], but the runs cover only [{low:g}, {high:g}]"
            continue
        reached = constant.low
        for start, end in spans:
            if min(start, constant.high) - reached > (constant.high - constant.low) / 2:
                yield f"no run has {name} between {reached:g} and {start:g}"
            reached = max(reached, end)


def _unseen(pool: Pool) -> Iterator[tuple[float, str]]:
    for block in pool.blocks:
        points = block_points(block, 32, 0) if block.box else np.empty((1, 0))
        values = dict(zip(block.box, points.T, strict=True))
        for marginal in block.marginals:
            if any(_contains(draw.space.marginals[marginal.name], marginal) for draw in pool.draws):
                continue
            column, law = pool.columns[marginal.name], marginal.law(values)
            # An unknown distribution may crowd against an end of its support, closer than any run came.
            slack = 0.01 * (marginal.upper - marginal.lower) if isinstance(marginal, Unknown) else 0.0
            unseen = np.max(law.tails(column.min() - slack)[0] + law.tails(column.max() + slack)[1])
            where = f"outside [{column.min():.4g}, {column.max():.4g}], where the runs are"
            if unseen <= MOST_UNSEEN and (hole := _share_in_holes(pool, marginal, values)) > unseen:
                unseen, where = hole, "where no batch could have drawn it"
            yield float(unseen), f"up to {unseen:.0%} of the probability of {marginal.name} lies {where}"


def _share_in_holes(pool: Pool, marginal: Marginal, values: dict[str, np.ndarray]) -> float:
    from scipy.special import ndtri

    x = marginal.law(values).from_score(ndtri((np.arange(200) + 0.5) / 200)[:, None])
    empty = np.ones(x.size, bool)
    for draw in pool.draws:
        if empty.any():
            empty[empty] = ~(draw.log_density({marginal.name: x.ravel()[empty]}, [marginal.name]) > -np.inf)
    return float(empty.reshape(x.shape).mean(axis=0).max())


def _contains(drawn: Marginal, asked: Marginal) -> bool:
    """Whether `asked` is `drawn` with narrower intervals."""
    blank = {number.name: (0.0, 0.0) for number in (*drawn.numbers, *asked.numbers)}
    return drawn.describe(blank) == asked.describe(blank) and all(
        wide.low <= narrow.low and narrow.high <= wide.high
        for wide, narrow in zip(drawn.numbers, asked.numbers, strict=True)
    )
