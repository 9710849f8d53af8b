"""The course of a calibration, whichever algorithm infers."""

import numpy as np
import xarray as xr

from epibound._methods.calibration import validation
from epibound._methods.calibration.algorithm import Algorithm
from epibound._methods.calibration.comparison import Comparison
from epibound._methods.calibration.emulator import Emulator
from epibound._methods.calibration.likelihood import Margins
from epibound._methods.calibration.result import SeriesBand, calibration_dataset
from epibound._methods.calibration.rounds import Rounds
from epibound._methods.problem import Arrays, Runs, as_decision, inputs_in, stack
from epibound._uncertainty.observations import Observations

_MOST_SERIES = 4  # with a band in the report


def calibrate(algorithm: Algorithm, runs: Runs) -> xr.Dataset:
    comparison = Comparison(algorithm.problem, algorithm.options)
    rounds = Rounds(algorithm, comparison, runs)
    rounds.spend()
    found = runs.remember("calibrated", lambda: _infer(algorithm, rounds))
    return calibration_dataset(algorithm, comparison, found, _series_bands(rounds, found))


def _infer(algorithm: Algorithm, rounds: Rounds) -> Arrays:
    emulator, sets, comparison = rounds.emulator(), rounds.sets, rounds.comparison
    found = algorithm.infer(emulator, sets, rounds.near)
    misfit = algorithm.least_misfit(emulator, sets, found, anywhere=True)
    doubts = [data.count * emulator.doubt(found["points"], data, np.eye(len(data.names))) for data in sets]
    facts = {
        "misfit": misfit,
        "misfit there": algorithm.least_misfit(emulator, sets, found, anywhere=False) if misfit <= 1 else misfit,
        "doubt": np.median(np.concatenate(doubts)),
        "reweighted": rounds.reweights,
        "error": rounds.error if rounds.reweights else rounds.relative_error(emulator),
        "checked": sum(map(len, rounds.checks)),
    }
    found |= {name: np.asarray(fact) for name, fact in facts.items()}
    found |= validation.bands(algorithm, emulator, sets, found) | _outliers(algorithm, emulator, rounds, found)
    found |= _predictive_inputs(algorithm, emulator, found, rounds.predictions)
    if misfit > 1:
        return found
    found["rejected"] = validation.rejected_shares(algorithm, emulator, sets, found)
    if held_out := comparison.sets(held_out=True):
        found["held out rejected"] = validation.rejected_shares(algorithm, emulator, held_out, found)
        found["held out misfit"] = np.array(algorithm.least_misfit(emulator, held_out, found, anywhere=False))
    fewer = [
        algorithm.infer(emulator, comparison.sets(size=n), rounds.near) for n in sorted(set(algorithm.options.subsets))
    ]
    return found | {"subsets": np.array([[each["low"], each["high"]] for each in (*fewer, found)])}


def _outliers(algorithm: Algorithm, emulator: Emulator, rounds: Rounds, found: Arrays) -> Arrays:
    """Each name's observation that is furthest beyond what every plausible point predicts: its score and value."""
    worst = np.zeros((len(emulator.names), 2))
    for data in rounds.sets if algorithm.reweights else ():
        margins = Margins(emulator, data)
        scores = np.nan_to_num(np.abs(margins.placed(found["points"][:16]).scores), nan=np.inf).min(axis=0)
        for j, name in enumerate(data.names):
            own = [scores[:, j].max(), margins.observed[:, j].flat[scores[:, j].argmax()]]
            worst[emulator.names.index(name)] = max(own, worst[emulator.names.index(name)].tolist())
    return {"outliers": worst}


def _predictive_inputs(algorithm: Algorithm, emulator: Emulator, found: Arrays, count: int) -> Arrays:
    if not count:
        return {}
    points, rows = algorithm.draws(emulator, found)
    turns = np.arange(count) % len(points)
    picks = rows[turns, np.random.default_rng(emulator.seed).integers(rows.shape[1], size=count)]
    return as_decision({name: x[turns, picks % x.shape[1]] for name, x in emulator.inputs(points).items()})


def _series_bands(rounds: Rounds, found: Arrays) -> list[SeriesBand]:
    """Fresh runs at the calibrated points, under the conditions of the largest data set of series."""
    comparison = rounds.comparison
    observed: list[Observations] = [each for each in comparison.problem.observations if each.series]
    if not observed:
        return []
    largest = max(observed, key=len)
    inputs = inputs_in(found)
    inputs |= {name: np.full(rounds.predictions, x) for name, x in largest.conditions.items() if inputs}
    fresh = stack([sample.columns for sample in rounds.predictive([inputs])]) if inputs else None
    alike = [each for each in observed if each.conditions == largest.conditions]
    views = {comparison.view(name, each): each.values[name] for each in sorted(alike, key=len) for name in each.series}
    return [
        SeriesBand(view, series, None if fresh is None else comparison.resampled(view, fresh))
        for view, series in list(views.items())[-_MOST_SERIES:]
    ]
