"""From the method that a deck runs to the sections of a study."""

from pathlib import Path
from typing import Any

from epibound._methods.options.base import DEFAULT_BUDGET, MOST_RUNS
from epibound._methods.options.sensitivity import FEWEST_ROWS
from epibound._study.dakota import inputs, methods, nesting
from epibound._study.dakota.deck import Block, Deck, Keyword
from epibound._study.dakota.interface import model_of
from epibound._study.dakota.responses import LEVELS, Requests, responses_of
from epibound._study.dakota.variables import NAME, Variable, variables_of
from epibound._study.dakota.vocabulary import METHODS, VIEWS

_USUAL_POINTS = 50  # of an outer search, where the deck sets none
_MOST_NESTED = 10_000  # the adaptive search seldom gains from more
_ROLES = {"all": ("design", "aleatory", "epistemic", "state"), "uncertain": ("aleatory", "epistemic")}
_OWN_SEARCH = "each extreme is searched for, so the range can be wider than the one that Dakota finds"


class Layer:
    """A method with its model, variables and responses."""

    def __init__(self, deck: Deck, block: Block) -> None:
        self.block = block
        if not (head := block.take(*METHODS)):
            raise block.head.error(f"it names no method; those that can be imported are {', '.join(METHODS)}")
        self.head, self.method = head, head.name
        pointer = block.take("model_pointer")
        self.model = deck.pointed("model", pointer) if pointer or deck.of_kind("model") else Block(block.head)
        self.nested = self.model.choice("single", "nested") == "nested"
        self.variables_block = deck.pointed("variables", self.model.take("variables_pointer"))
        self.responses_block = deck.pointed("responses", self.model.take("responses_pointer"))
        self.variables, self.responses = variables_of(self.variables_block), responses_of(deck, self.responses_block)
        self.variables_block.take("active")
        view = self.variables_block.take(*VIEWS) or block.take("all_variables")
        self.active = self._active(view)
        self.varies_intervals = any(x.role == "epistemic" for x in self.active)

    def _active(self, view: Keyword | None) -> list[Variable]:
        usual = "aleatory" if self.method in methods.PRECISE else "epistemic"
        name = view.name.removesuffix("_variables") if view else "uncertain" if self.method == "sampling" else usual
        active = [x for x in self.variables if x.role in _ROLES.get(name, (name,))]
        if self.method in methods.EXPANSIONS and name == "all":  # its statistics are still over the aleatory alone
            active = [x for x in active if x.role == "aleatory"]
        roles = {x.role for x in active}
        if not active:
            raise (view or self.head).error(f"the deck has no {name} variable for {self.method} to vary")
        if self.method != "sampling" and roles != {usual}:
            raise (view or self.head).error(f"{self.method} can be imported over {usual} variables only")
        if "epistemic" in roles and len(roles) > 1:
            raise self.head.error(
                "it would sample intervals and random variables alike, and an interval is not a uniform distribution. "
                "Nest the two, or make the intervals uniform_uncertain or histogram_bin_uncertain if that is meant"
            )
        return active


class Translation:
    def __init__(self, deck: Deck, folder: Path, driver: str | None) -> None:
        self.deck = deck
        self.outer = self.inner = outer = Layer(deck, _top_method(deck))
        self.focal = outer.method.endswith("evidence")
        if outer.nested:
            self.inner = self._inner_layer()
        inner = self.inner
        self.interface = deck.pointed("interface", inner.model.take("interface_pointer"))
        seeds = [keyword.count(2**53) for x in (outer, inner) if (keyword := x.block.take("seed"))]
        described = {x.name: self._input(x) for x in inner.variables}
        self.random = [name for name, x in described.items() if "distribution" in x]
        # For a sample the matrix is the copula's own. The other methods match it to the variables (Nataf).
        kind = "normal_score" if inner.method == "sampling" else "pearson"
        self.correlations = inputs.correlations(inner.variables_block, inner.variables, self.random, kind)
        names = {"inputs": list(described), "outputs": inner.responses}
        whole = {"integers": integers} if (integers := [x.name for x in inner.variables if x.whole]) else {}
        statistics, analyses = (
            self._nested() if outer.nested else self._ranges() if outer.varies_intervals else self._precise()
        )
        self.study: dict[str, Any] = {
            "seed": seeds[0] if seeds else 0,
            "inputs": described,
            "correlations": self.correlations,
            "models": {"driver": {**model_of(deck, self.interface, folder, driver), **names, **whole}},
            "statistics": statistics,
            "analyses": analyses,
        }

    def origin(self, section: str, name: str) -> Keyword:
        """Where in the deck an entry of the study came from."""
        if section == "inputs":
            return next((x.head for x in self.inner.variables if x.name == name), self.inner.variables_block.head)
        if section == "correlations":
            return self.inner.variables_block.find("uncertain_correlation_matrix") or self.inner.head
        return self.interface.head if section == "models" else self.outer.head

    def _inner_layer(self) -> Layer:
        outer = self.outer
        if not (pointer := outer.model.take("sub_method_pointer")):
            raise outer.model.head.error("a nested model needs sub_method_pointer")
        if not outer.varies_intervals:
            raise outer.head.error("the outer variables of a nested model must be intervals, for bounds to be taken")
        inner = Layer(self.deck, self.deck.pointed("method", pointer))
        if inner.nested or inner.varies_intervals:
            raise pointer.error("the inner method must be one for random variables, on a single model")
        nesting.insert(
            outer.model, {x.name: inputs.unknown(x, focal=self.focal) for x in outer.active}, inner.variables
        )
        for variable in (x for x in outer.variables if x not in outer.active):
            # Dakota passes an inactive outer variable on by its name, if at all, which is too easily misread.
            same = next((x for x in inner.variables if x.name == variable.name), None)
            if (
                not same
                or variable.role not in ("design", "state")
                or inputs.held(self.deck, same) != inputs.held(self.deck, variable)
            ):
                raise variable.head.error(f"{variable.name} is not varied; give it to the inner model, with that value")
        return inner

    def _input(self, variable: Variable) -> dict[str, Any]:
        if not NAME.fullmatch(variable.name):
            raise variable.head.error(
                f"{variable.name!r} cannot be a name here, and a driver may look for it. Rename it in the deck and "
                "the driver, with letters, digits and _"
            )
        if variable not in self.inner.active:
            return {"value": inputs.held(self.deck, variable)}
        if "value" in variable.given:
            raise variable.head.error(f"both the outer and the inner method vary {variable.name}")
        if variable.role == "epistemic":
            return {"value": inputs.unknown(variable, focal=self.focal)}
        return inputs.random_input(variable)

    def _requests(self, layer: Layer) -> Requests:
        own_index = layer.varies_intervals or methods.has_own_index(layer.block, layer.method)
        return Requests(self.deck, layer.block, layer.responses, own_index=own_index)

    def _precise(self) -> tuple[dict[str, Any], dict[str, Any]]:
        layer, requests = self.inner, self._requests(self.inner)
        options = methods.options_of(self.deck, layer.block, layer.head, len(self.random), requests.count)
        statistics, tables = requests.moment_statistics(), requests.tables()
        if tables and options["method"] == "reliability" and options["algorithm"] != "mean_value":
            statistics = {}  # a search for design points gives no moments
        listed = {"statistics": list(statistics)} if statistics and tables else {}
        analyses = {options["method"]: options | listed | ({"levels": tables} if tables else {})}
        if layer.method == "sampling" and layer.block.take("variance_based_decomp"):
            rows = max(options["samples"], FEWEST_ROWS)
            linked = {name for link in self.correlations for name in link["between"]}
            size = {"samples": rows, "budget": rows * (2 + len(self.random) + len(linked))}
            analyses |= {f"sobol_{name}": {"method": "sensitivity", "of": name, **size} for name in layer.responses}
        return statistics, analyses

    def _ranges(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """With no random input, the mean of a response is the response."""
        statistics = {name: {"mean": name} for name in self.inner.responses}
        if self.focal:
            statistics |= self._requests(self.inner).level_statistics()
        options = self._outer_options()
        budget = min(max(self._outer_points() or DEFAULT_BUDGET, 100), _MOST_NESTED)
        return statistics, {options["method"]: options | {"budget": budget}}

    def _nested(self) -> tuple[dict[str, Any], dict[str, Any]]:
        outer, inner, requests = self.outer, self.inner, self._requests(self.inner)
        statistics = nesting.picked(self.deck, outer.model, requests, outer.responses)
        own = methods.options_of(self.deck, inner.block, inner.head, len(self.random), len(statistics))
        options, points = self._outer_options(), self._outer_points() or _USUAL_POINTS
        if own["method"] != "sampling" and not self.focal:
            each = own.get("samples") or own.get("budget") or DEFAULT_BUDGET
            options |= {"inner": own, "budget": min(min(max(points, 20), _USUAL_POINTS) * each, MOST_RUNS)}
        else:
            self.deck.note(inner.head, "all epistemic points share their runs, in place of an inner loop at each")
            options["budget"] = min(max(points * own.get("samples", DEFAULT_BUDGET), DEFAULT_BUDGET), _MOST_NESTED)
        return statistics, {options["method"]: options}

    def _outer_options(self) -> dict[str, Any]:
        block = self.outer.block
        for name in ("sample_type", "lhs", "random", "samples"):
            self.deck.note(block.find(name), _OWN_SEARCH)
        if self.outer.nested or not self.focal:
            reason = (
                "the result's curves of belief and plausibility hold them" if self.focal else "a range has no levels"
            )
            names = (*LEVELS, *(f"num_{name}" for name in LEVELS), "distribution", "cumulative", "complementary")
            for name in (*names, "compute", "probabilities", "gen_reliabilities"):
                self.deck.note(block.find(name), reason)
        if not self.focal:
            for masses in (x for x in self.outer.variables_block.keywords if x.name == "interval_probabilities"):
                if any(len(x.given["intervals"]) > 1 for x in self.outer.active):
                    self.deck.note(masses, "a range is over the one interval that holds all of a variable's")
        return {"method": "evidence" if self.focal else "bounds"}

    def _outer_points(self) -> int:
        """How many epistemic points Dakota would try, if the deck says."""
        block = self.outer.block
        searches = block.find("ego", "sbo", "ea")  # their samples are only a start
        return block.count("max_function_evaluations") or (0 if searches else block.count("samples"))


def _top_method(deck: Deck) -> Block:
    environments, blocks = deck.of_kind("environment"), deck.of_kind("method")
    if len(environments) > 1:
        raise environments[1].head.error("a deck has one such block")
    for environment in environments:
        environment.head.used = True
        if pointer := environment.take("top_method_pointer"):
            return deck.pointed("method", pointer)
    if len(blocks) < 2:
        return deck.pointed("method", None)
    inner = {x.one() for model in deck.of_kind("model") if (x := model.find("sub_method_pointer"))}
    tops = [block for block in blocks if not (x := block.find("id_method")) or x.one() not in inner]
    if len(tops) != 1:
        raise blocks[1].head.error("there are several methods; name the one that runs with top_method_pointer")
    return deck.pointed("method", tops[0].find("id_method"))
