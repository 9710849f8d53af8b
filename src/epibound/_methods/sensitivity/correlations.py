"""Simple, partial and rank correlations of a quantity with its inputs (Helton and Davis 2003)."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from epibound._methods.estimation.estimators import Estimate, student_95
from epibound._methods.options.sensitivity import Correlation
from epibound._methods.problem import Columns, Problem, Refusal, Runs, stack
from epibound._methods.results import finish, number, reported
from epibound._methods.reweighting.pool import same_distribution
from epibound._methods.sensitivity.doubts import about_constant, about_failures, correlated, is_constant
from epibound._uncertainty.sampling.designs import unit_points
from epibound._uncertainty.sampling.draws import Draw

MEASURES = ("simple", "partial", "rank", "partial_rank")
WEAK = 0.7  # the share of the variance explained, below which correlations can mislead (Saltelli et al. 2008)
_GROUPS = 40
_MOST_RANKED = 20_000  # runs up to which each jackknife sample is ranked afresh
_EXACT = 1e-11  # a share of the variance that is only rounding


def run(problem: Problem, runs: Runs, options: Correlation) -> xr.Dataset:
    space, (statistic,) = problem.space, problem.statistics
    samples, least = same_distribution(space, runs.stored), fewest(len(space.random))
    have = sum(map(len, samples))
    wanted = min(options.budget, (options.samples or max(options.budget, least)) - have)
    if have + max(wanted, 0) < least:
        raise Refusal(
            f"correlations with {len(space.random)} inputs need {least} runs drawn from their distribution; the store "
            f"holds {have or 'none'}, and the analysis may add {max(wanted, 0)}. Raise the budget"
        )
    if wanted > 0:
        samples += runs.evaluate([Draw(space, wanted, problem.seed)])
    columns = stack([sample.columns for sample in samples])
    y = statistic.values(columns)
    warnings = list(about_failures(statistic.text, y[:, None], "correlations"))
    if (~np.isnan(y)).sum() < least:
        raise Refusal(f"too few runs gave a value of {statistic.text}: correlations need {least}. Raise the budget")
    variables, summary = described(space.random, columns, y)
    if is_constant(y):
        warnings += about_constant(statistic.text, y, "correlations")
    else:
        warnings += _doubts(statistic.text, correlated(space), summary)
    dataset = xr.Dataset(variables, coords={"input": space.random})
    return finish(dataset, {"of": statistic.text, "samples": len(y), **summary}, warnings)


def fewest(inputs: int) -> int:
    return 2 * inputs + 10


def described(names: Sequence[str], columns: Columns, y: np.ndarray) -> tuple[dict[str, Any], dict[str, Any]]:
    """The Dataset's variables and the summary's entries."""
    rows = np.column_stack([*(columns[name] for name in names), y])[~np.isnan(y)]
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]  # two batches may share points
    table, explained = np.full((3, len(MEASURES), len(names)), np.nan), [np.nan, np.nan]
    if not is_constant(y):
        table, explained = _estimates(rows)
    variables: dict[str, Any] = {"measure": list(MEASURES)}
    variables |= {
        f"correlation{end}": (("measure", "input"), x) for end, x in zip(("", "_low", "_high"), table, strict=True)
    }
    cells = {
        name: {measure: reported(Estimate(*table[:, i, j])) for i, measure in enumerate(MEASURES)}
        for j, name in enumerate(names)
    }
    return variables, {
        "correlations": cells,
        "r_squared": dict(zip(("linear", "rank"), map(number, explained), strict=True)),
    }


def _estimates(rows: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """Intervals by a jackknife of Fisher's z, which does not take the sample as normal."""
    ranks, count = stats.rankdata(rows, axis=0), min(_GROUPS, len(rows))
    # Random groups: a stratified sample then counts as an independent one, which errs on the wide side.
    groups = np.argsort(unit_points("monte_carlo", ["group"], len(rows), 0)[0]) % count
    value, explained = _measures(rows, ranks)
    parts = []
    for kept in (groups != k for k in range(count)):
        own = stats.rankdata(rows[kept], axis=0) if len(rows) <= _MOST_RANKED else ranks[kept]
        parts.append(_measures(rows[kept], own)[0])
    z, left_out = (np.arctanh(np.clip(x, -1 + 1e-15, 1 - 1e-15)) for x in (value, np.array(parts)))
    half = student_95(count - 1) * np.sqrt((count - 1) * left_out.var(axis=0))
    return np.array([value, np.minimum(np.tanh(z - half), value), np.maximum(np.tanh(z + half), value)]), explained


def _measures(rows: np.ndarray, ranks: np.ndarray) -> tuple[np.ndarray, list[float]]:
    (simple, partial, linear), (rank, partial_rank, monotone) = _of_matrix(rows), _of_matrix(ranks)
    return np.array([simple, partial, rank, partial_rank]), [linear, monotone]


def _of_matrix(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """With the last column: the simple and partial correlations, and the share that a linear fit explains.

    A partial correlation does not exist where the other inputs fix the input, or the quantity.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = rows - rows.mean(axis=0)
        matrix = np.corrcoef((centred / np.abs(centred).max(axis=0)).T)
        if np.isnan(matrix).any():
            return matrix[-1, :-1], np.full(len(matrix) - 1, np.nan), np.nan
        inputs, simple = matrix[:-1, :-1], matrix[-1, :-1]
        inverse = np.linalg.pinv(inputs, _EXACT, hermitian=True)
        slopes = inverse @ simple
        left, own = 1 - float(slopes @ simple), slopes**2 / np.diag(inverse)
        left = left if left > _EXACT else 0.0
        exists = (np.abs(np.diag(inverse @ inputs) - 1) < 1e-6) & (own + left > _EXACT)
        return simple, np.where(exists, np.sign(slopes) * np.sqrt(own / (own + left)), np.nan), 1 - left


def _doubts(name: str, dependent: list[str], summary: dict[str, Any]) -> Iterator[str]:
    linear, rank = (summary["r_squared"][key] or 0.0 for key in ("linear", "rank"))
    if rank < WEAK:
        yield (
            f"A fit of ranks explains only {rank:.0%} of the variance of {name}, so an input with no correlation may "
            "still matter. Use algorithm: sobol."
        )
    elif linear < WEAK:
        yield f"A linear fit explains only {linear:.0%} of the variance of {name}; go by the rank correlations."
    if dependent:
        yield (
            f"{', '.join(dependent)} are correlated, so the simple and rank correlations of each include the effects "
            "of the others. The partial correlations leave those out."
        )
    if missing := [key for key, own in summary["correlations"].items() if None in (x["value"] for x in own.values())]:
        yield f"{', '.join(missing)}: a partial correlation is missing, because the other inputs fix it or {name}."
