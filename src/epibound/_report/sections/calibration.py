"""Calibration: each interval before and after, how well the observations are met, and the checks."""

from collections.abc import Iterator

from epibound._report import digits
from epibound._report.answers import Answer, Summary, Value
from epibound._report.blocks import Block, Heading, Paragraph, Row, Table
from epibound._report.result import Result

TITLE = "Calibration"
MOST_ANSWERS = 12
NARROWED = 0.02  # less than this is sampling error

_ONE_BY_ONE = (
    "A calibrated interval holds for its own parameter, if the model and the families of its distributions are right. "
    "That all the intervals hold at once is less likely than that any one does."
)
_MEANINGS = {
    "mcmc": [_ONE_BY_ONE],
    "tmcmc": [_ONE_BY_ONE],
    "cdf_matching": [],
    "eligibility": [
        "A point is eligible if Kolmogorov-Smirnov tests cannot reject it, with any distribution for the inputs of "
        "unknown shape. The eligible set holds the truth with at least the stated confidence, if the model is right; "
        "its intervals come from a search of it."
    ],
}
_METHODS = {
    "mcmc": "Markov chains sampled the posterior, under a uniform prior on the box.",
    "tmcmc": "Transitional MCMC sampled a posterior from Bhattacharyya's distance, under a uniform prior on the box.",
    "cdf_matching": "Each interval spans the best matches to the empirical CDF and to its confidence bands.",
    "eligibility": "Each interval spans the points at which some distribution passes the Kolmogorov-Smirnov tests.",
}


def answers(summary: Summary) -> list[Answer]:
    if not summary["explained"]:
        return [Answer("observations", (), "are explained by no parameter value, so there is no interval", "given")]
    found, ranking = [], summary["ranking"]
    narrowed = [name for name in ranking if summary["narrowing"][name] >= NARROWED]
    for name in narrowed[:MOST_ANSWERS]:
        note = f"{digits.percent(summary['narrowing'][name])} narrower"
        low, high = _ends(summary, name, summary["intervals"][name])
        values = (Value("lower", low, "", None), Value("upper", high, "", None, note=note))
        found.append(
            Answer(name, values, f"lies between {{}} and {{}}, which is {note} than given", "calibrated value of")
        )
    rest = {"narrower too": narrowed[MOST_ANSWERS:], "as wide as given": [x for x in ranking if x not in narrowed]}
    for state, names in rest.items():
        if names:
            subject, verb = ("intervals of", "are") if len(names) > 1 else ("interval of", "is")
            found.append(Answer(", ".join(names), (), f"{verb} {state}", subject))
    return found


def caveats(result: Result) -> list[str]:
    return _MEANINGS[result.summary["algorithm"]]


def details(result: Result) -> Iterator[Block]:
    from epibound._report.figures import calibration as figures
    from epibound._report.figures.places import interval_charts

    summary, data = result.summary, result.data
    yield Paragraph(_about(summary))
    ranked = summary.get("ranking") or list(summary["given"])
    if summary["intervals"]:
        yield Row([*interval_charts(summary), _intervals(summary)])
    yield Heading("Observed and predicted" if summary["explained"] else "Observed, and predicted at the closest points")
    series = [str(name).removesuffix("_observed") for name in data if str(name).endswith("_observed")]
    panels = [figures.band_chart(data.isel(panel=i)) for i in range(data.sizes["panel"])]
    yield Row([*(figures.series_chart(data, prefix) for prefix in series), *panels])
    if "degree" in data and ranked:
        yield Heading("Eligibility")
        yield Row([figures.eligibility_chart(data, name) for name in ranked[:8]])
    if not summary["explained"]:
        return
    yield Heading("Checks")
    charts = [figures.pairs_chart(data, ranked)] if "posterior" in data else []
    charts += [figures.subsets_chart(summary, ranked)] if "subsets" in summary["validation"] and ranked else []
    yield Row([*charts, _rejected(summary)])


def _ends(summary: Summary, name: str, ends: list[float]) -> list[str]:
    """To a hundredth or so of the interval's width. An end that did not move keeps the digits that it was given."""
    return [digits.written(x) if x in summary["given"][name] else _placed(x, ends) for x in ends]


def _placed(value: float, ends: list[float]) -> str:
    reach = (ends[1] - ends[0]) / 50
    return digits.estimate(value, [value - reach, value + reach])


def _about(summary: Summary) -> str:
    counts, surrogate, checks = summary["observations"], summary.get("surrogate"), summary.get("diagnostics", {})
    text = f"{_METHODS[summary['algorithm']]} It used {digits.count(counts['fitted'])} observations"
    compared = counts["compared"]
    text += f" of {', '.join(compared)}" if len(compared) <= 4 else f", by {len(compared)} numbers from each"
    text += f", at a confidence of {100 * summary['confidence']:g}%. "
    if surrogate:
        error = digits.small_percent(surrogate["error"] or 0, 1e-3)
        source = f"{digits.count(surrogate['checks'])} fresh runs" if surrogate["checks"] else "held-out runs"
        text += f"A surrogate stood in for the model; by {source}, its error is {error} of the observations' scatter."
    else:
        text += f"Reweighted runs, worth {digits.count(summary['effective_samples'])}, stood for each point."
    if "r_hat" in checks:
        text += (
            f" {checks['chains']} chains took {digits.count(checks['steps'])} steps each. The greatest R-hat is "
            f"{max(checks['r_hat'].values()):.3f}, and the least effective sample size "
            f"{digits.count(min(checks['effective_samples'].values()))}."
        )
    if own := summary.get("eligibility"):
        text += f" {digits.count(own['eligible'])} of the {digits.count(own['tested'])} points tested are eligible."
    return text


def _intervals(summary: Summary) -> Table:
    rows = []
    for name in summary["ranking"]:
        given, ends, share = summary["given"][name], summary["intervals"][name], summary["narrowing"][name]
        cells = [f"[{', '.join(_ends(summary, name, x))}]" for x in (given, ends)]
        rows.append([name, *cells, digits.percent(share), _placed(summary["best"][name], ends)])
    return Table("From the most narrowed", ["Parameter", "Given", "Calibrated", "Cut", "Best fit"], rows, "cnnnn")


def _rejected(summary: Summary) -> Table:
    checks, counts = summary["validation"], summary["observations"]
    shares = {f"{counts['fitted']} fitted": checks["rejected"]}
    shares |= {f"{counts['held_out']} held out": checks["held_out"]["rejected"]} if "held_out" in checks else {}
    rows = [[name, *(digits.percent(x) for x in own.values())] for name, own in shares.items()]
    caption = "The share of the box that a Kolmogorov-Smirnov test rejects"
    return Table(caption, ["Observations", "As given", "Calibrated"], rows)
