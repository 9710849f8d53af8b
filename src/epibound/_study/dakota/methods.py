"""The options of an analysis, from a method block for random variables."""

import math
from typing import Any

from epibound._methods.options import ALGORITHMS
from epibound._methods.options.base import MOST_RUNS
from epibound._methods.options.expansion import FEWEST_RUNS, MOST_DEGREE, MOST_NODES, MOST_ORDER
from epibound._study.dakota.deck import Block, Deck, Keyword
from epibound._study.dakota.vocabulary import OWN_SAMPLE, SPARSE_SOLVERS

Options = dict[str, Any]

RELIABILITY = ("local_reliability", "global_reliability", "importance_sampling")
EXPANSIONS = ("polynomial_chaos", "stoch_collocation")
PRECISE = ("sampling", *RELIABILITY, *EXPANSIONS)

_DESIGNS = {
    **dict.fromkeys(("", "lhs", "incremental_lhs"), "latin_hypercube"),
    **dict.fromkeys(("random", "incremental_random"), "monte_carlo"),
    "low_discrepancy": "sobol",
}
_REFINEMENTS = ("import", "adapt_import", "mm_adapt_import")


def has_own_index(block: Block, method: str) -> bool:
    """Whether the method's reliability index is that of its probability, as in FORM."""
    return method in RELIABILITY and not block.find("second_order") and not block.find(*_REFINEMENTS)


def options_of(deck: Deck, block: Block, head: Keyword, inputs: int, levels: int) -> Options:
    """`inputs` and `levels` are counts, which set the budget where Dakota has none."""
    if head.name == "sampling":
        return sampling(block, head)
    if head.name in RELIABILITY:
        return {"method": "reliability", **_reliability(deck, block, head, inputs, max(levels, 1))}
    for name in ("samples", "sample_type", *_DESIGNS, "probability_refinement", *_REFINEMENTS, "refinement_samples"):
        deck.note(block.find(name), OWN_SAMPLE)
    block.take("variance_based_decomp")  # an expansion always gives its indices
    basis = {"basis": "hermite"} if block.take("wiener") else {}
    return {"method": "expansion", **_expansion(deck, block, head, inputs), **basis}


def sampling(block: Block, head: Keyword) -> Options:
    block.take("sample_type")
    size = block.count("samples") or block.count("initial_samples")
    size += sum(more.whole()) if (more := block.take("refinement_samples")) else 0
    if size < 2:
        raise head.error("it needs samples, and at least 2")
    return {"method": "sampling", "algorithm": _DESIGNS[block.choice(*_DESIGNS)], "samples": size}


def _reliability(deck: Deck, block: Block, head: Keyword, inputs: int, levels: int) -> Options:
    for name in ("integration", "probability_refinement"):
        block.take(name)
    order, search = block.choice("first_order", "second_order"), block.take("mpp_search")
    if refined := block.take(*_REFINEMENTS):
        deck.note(refined, "the importance sampler is Epibound's own, and adapts to several design points")
    if head.name == "global_reliability":
        algorithm, each = "egra", 30 * inputs
    elif refined or head.name == "importance_sampling":
        extra = sum(keyword.whole()) if (keyword := block.take("refinement_samples")) else 0
        algorithm, each = "importance", max(block.count("samples") + extra, 1000)
    elif search:
        algorithm = "sorm" if order == "second_order" else "form"
        each = 50 * (inputs + 2) + (10 * inputs**2 if algorithm == "sorm" else 0)
    else:
        algorithm, each = "mean_value", 2 * inputs + 2
    if algorithm != "importance":
        deck.note(block.find("samples"), "the search chooses its own runs")
    usual = ALGORITHMS["reliability"][algorithm].model_fields["budget"].default
    budget = block.count("max_function_evaluations") or min(max(usual, each * levels), MOST_RUNS)
    return {"algorithm": algorithm, **({"budget": budget} if budget != usual else {})}


def _expansion(deck: Deck, block: Block, head: Keyword, inputs: int) -> Options:
    forms = ("quadrature_order", "sparse_grid_level", "cubature_integrand", "expansion_order")
    if not (form := block.take(*forms, "orthogonal_least_interpolation")):
        raise head.error(f"it needs one of {', '.join(forms)}")
    if refinement := block.take("p_refinement", "h_refinement"):
        deck.note(
            refinement, "refinement is by Epibound's adaptive collocation, which stops at its tolerance or budget"
        )
        for name in ("collocation_points", "collocation_ratio", "ratio_order", "expansion_samples", *SPARSE_SOLVERS):
            deck.note(block.find(name), "adaptive collocation chooses its own points")
        return {"algorithm": "collocation", "budget": block.count("max_function_evaluations", 1000)}
    if len(set(form.values)) > 1:
        deck.note(form, "the largest of these serves for every variable")
    size = max(form.whole(), default=0)
    if form.name == "quadrature_order":
        order = _within(deck, form, size, 2, MOST_ORDER)
        return {"algorithm": "quadrature", "order": order, "budget": _budget(form, order**inputs)}
    if form.name == "sparse_grid_level":
        level = _within(deck, form, size, 1, MOST_ORDER // 2 - 1)
        return {"algorithm": "sparse_grid", "grid_level": level, "budget": _budget(form, _most_points(inputs, level))}
    if form.name == "cubature_integrand":
        exactness = _within(deck, form, size, 3, 3) if size <= 3 else _within(deck, form, size, 5, 5)
        points = 2 * inputs if exactness == 3 else 2 * inputs**2 + 1
        return {"algorithm": "cubature", "exactness": exactness, "budget": _budget(form, points)}
    return _regression(deck, block, form, inputs, _within(deck, form, size, 1, MOST_DEGREE) if form.values else 0)


def _regression(deck: Deck, block: Block, form: Keyword, inputs: int, degree: int) -> Options:
    if not (amount := block.take("collocation_points", "collocation_ratio", "expansion_samples")):
        raise form.error("it needs collocation_points, collocation_ratio or expansion_samples")
    terms, solver = math.comb(inputs + degree, degree), block.choice("least_squares", *SPARSE_SOLVERS)
    if amount.name == "collocation_ratio":
        power = order.one() if (order := block.take("ratio_order")) else 1.0
        if not 0 < amount.one() < math.inf or math.log(amount.one()) + power * math.log(terms) > math.log(MOST_RUNS):
            raise amount.error(f"it must ask for from 1 to {MOST_RUNS:,} runs")
        size = round(math.exp(math.log(amount.one()) + power * math.log(terms)))
    else:
        size = amount.count()
    if amount.name == "expansion_samples":
        algorithm = "sampling"
    else:
        algorithm = "sparse_regression" if solver in SPARSE_SOLVERS or size < terms or not degree else "regression"
    if size < (least := max(math.ceil(1.5 * terms) if algorithm == "regression" else 0, 2 * FEWEST_RUNS)):
        deck.note(amount, f"raised from {size} runs to {least}, so that some can be held out to check the fit")
    return {"algorithm": algorithm, **({"degree": degree} if degree else {}), "samples": max(size, least)}


def _within(deck: Deck, keyword: Keyword, size: int, least: int, most: int) -> int:
    if (nearest := min(max(size, least), most)) != size:
        deck.note(keyword, f"{size} becomes {nearest}, the nearest that Epibound has")
    return nearest


def _most_points(inputs: int, level: int) -> int:
    """Of a sparse grid, if none of its tensor grids shared a point."""
    by_level = [1] + [0] * level
    for _ in range(inputs):
        by_level = [sum(by_level[total - k] * (2 * k + 1) for k in range(total + 1)) for total in range(level + 1)]
    return min(sum(by_level[max(level - inputs + 1, 0) :]), MOST_NODES)


def _budget(form: Keyword, points: int) -> int:
    """A rule's points, and the random runs that check it."""
    if points > MOST_NODES:
        raise form.error(f"this rule has more points than the limit of {MOST_NODES:,}")
    return points + max(2 * FEWEST_RUNS, points // 8)
