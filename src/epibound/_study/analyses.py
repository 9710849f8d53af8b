"""One analysis of a study: its options, what it measures, and the inputs as it sees them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from epibound._methods.options import ALGORITHMS
from epibound._methods.options.base import OfQuantity, OfStatistics, Options
from epibound._methods.options.calibration import Calibration, Eligibility
from epibound._methods.options.coupling import Characterisation
from epibound._methods.options.design import Design, Goals
from epibound._methods.options.evidence import AdaptiveEvidence
from epibound._methods.options.inputs import Inputs
from epibound._methods.options.levels import WithLevels
from epibound._methods.options.sensitivity import OfEpistemic
from epibound._study.calibrations import faults
from epibound._study.designs import about_data, read_goals
from epibound._study.document import Key
from epibound._study.expressions import Expression
from epibound._study.levels import lowered
from epibound._study.mistakes import for_unknown_method
from epibound._study.observations import Reader
from epibound._study.schema import refuse_flags_as_numbers, validate
from epibound._study.within import Within, narrowing, read_within, rearranged, source_of
from epibound._uncertainty.distributions.unknown import Unknown
from epibound._uncertainty.errors import InputError, suggest
from epibound._uncertainty.observations import Observations
from epibound._uncertainty.space import Space
from epibound._uncertainty.validity import examine

if TYPE_CHECKING:
    from epibound._study.loading import Study


@dataclass(frozen=True)
class Measure:
    """A statistic as the study defines it."""

    name: str
    kind: str
    expression: Expression
    level: float = 0.5


@dataclass(frozen=True)
class Analysis:
    name: str
    options: Options
    measures: tuple[Measure, ...]
    space: Space  # of the inputs that its statistics depend on, narrowed by `within`
    warnings: tuple[str, ...] = ()
    within: Within = ()
    observations: tuple[Observations, ...] = ()
    earlier: Mapping[str, Any] = field(default_factory=dict)  # the Datasets of `follows`, once they are known
    goals: Goals | None = None  # of a design
    decoupled: tuple[str, ...] = ()  # coupling variables that it takes as inputs

    @property
    def columns(self) -> set[str]:
        times = {each.along for each in self.observations if each.along}
        return times.union(*(measure.expression.columns for measure in self.measures))

    @property
    def follows(self) -> list[str]:
        """The analyses whose results narrow this one. Until they are known, `space` only stands in for its own."""
        return list(dict.fromkeys(filter(None, map(source_of, self.within))))


def read_analysis(study: "Study", name: str, given: dict[str, Any], names: Sequence[str]) -> Analysis:
    key = ("analyses", name)
    within = read_within(study, given.get("within"), (*key, "within"), names)
    given = {option: value for option, value in given.items() if option != "within"}
    options = _read_options(study, given, key)
    analysis = Analysis(name, options, _measures(study, options, key), study.space, within=within)
    if isinstance(options, Calibration):
        analysis = _with_observations(study, analysis, options)
    if isinstance(options, Design):
        goals = read_goals(study, options, key)
        analysis = replace(analysis, goals=goals, measures=tuple(study.statistics[x] for x in goals.statistics))
    sources = [study.analyses[each] for each in analysis.follows]
    if any(isinstance(source.options, Characterisation) for source in sources):
        if isinstance(options, Characterisation):
            raise study.document.error((*key, "within"), "the coupling variables are already characterised there")
        analysis = replace(analysis, decoupled=tuple(study.coupling_variables()))
        links = next(source for source in sources if isinstance(source.options, Characterisation))
        later = [x for x in (*sources, analysis) if x.goals and x.name not in links.follows]
        if later and (moving := sorted(study.roots(set(analysis.decoupled)) & study.design.keys())):
            raise study.document.error(
                (*key, "within"),
                f"{links.name} holds only where {moving[0]} stood then, and design {later[0].name} moves that. Design "
                "on the coupled system, and put the coupling within the design",
            )
    if "algorithm" not in given and (fitting := _fitting_algorithm(study, analysis)):
        analysis = replace(analysis, options=_read_options(study, given | {"algorithm": fitting}, key))
    return placed(study, analysis, {})


def placed(study: "Study", analysis: Analysis, summaries: Mapping[str, Mapping[str, Any]]) -> Analysis:
    """The analysis with its own inputs, given the summaries of those that it follows, if they are known."""
    key, options, pins = ("analyses", analysis.name), analysis.options, analysis.options.at_one_point
    with study.at(*key, "within"):
        within, notes = narrowing(study, analysis, summaries, pins=pins)
        space, more = rearranged(study, analysis, study.space.narrowed(within), summaries)
        space, notes = space.restricted(_needed(study, analysis)), notes + more
    options = options.model_copy(update={"within": within})
    used, cautions = _as_used(study, space, options, key)
    with study.at(*key, "within"):
        try:
            warnings = [*analysis.warnings, *examine(used), *cautions, *notes]
        except InputError as error:
            raise InputError(f"within these intervals, {error}") from None
    objection = options.objection(space, {measure.name: measure.kind for measure in analysis.measures})
    if isinstance(options, Design) and analysis.goals:
        kinds, coupled = {x.name: x.kind for x in analysis.measures}, study.coupling_variables()
        warnings += about_data(space, analysis.goals.ranges)
        objection = options.objection_to(analysis.goals, space, kinds, bool(coupled and not analysis.decoupled))
    if options.needs_eligible_set and not eligibility_of(study, analysis):
        objection = "algorithm eligibility needs within: NAME, of a calibration with that algorithm and unknown inputs"
    if objection:
        fitted = [x.name for x in space.marginals.values() if x.costly and x.box and options.needs_precise_inputs]
        cure = f". If the data of {fitted[0]} are points, inference: none fits one distribution" if fitted else ""
        raise study.document.error(key, objection + cure)
    return replace(analysis, options=options, space=space, warnings=tuple(dict.fromkeys(warnings)))


def eligibility_of(study: "Study", analysis: Analysis) -> str | None:
    """The calibration, among those that it follows, that has weights for its inputs of unknown distribution."""
    needed = _needed(study, analysis)
    for name in reversed(analysis.follows):
        other = study.analyses[name]
        unknown = {x.name for x in other.space.marginals.values() if isinstance(x, Unknown)}
        if isinstance(other.options, Eligibility) and unknown & needed:
            return name
    return None


def _fitting_algorithm(study: "Study", analysis: Analysis) -> str | None:
    """Where the inputs call for another algorithm than the method's usual one."""
    options, space = analysis.options, study.space.restricted(_needed(study, analysis))
    if options.method in ("bounds", "design") and options.algorithm == "adaptive" and eligibility_of(study, analysis):
        return "eligibility"
    if options.method == "sensitivity" and options.algorithm == "sobol":
        with study.at("analyses", analysis.name, "within"):
            left = study.space.narrowed(narrowing(study, analysis, {}, pins=False)[0]).parameters
        return "shrink" if set(left) & set(space.parameters) else None
    return None


def _needed(study: "Study", analysis: Analysis) -> set[str]:
    if not isinstance(analysis.options, Inputs):
        return study.roots(analysis.columns, analysis.decoupled)
    for i, name in enumerate(analysis.options.inputs):
        if name not in study.space.inputs:
            message = f"'{name}' is not an input; {suggest(name, study.space.inputs)}"
            raise study.document.error(("analyses", analysis.name, "inputs", i), message)
    return set(analysis.options.inputs or study.space.inputs)


def _measures(study: "Study", options: Options, key: Key) -> tuple[Measure, ...]:
    if isinstance(options, OfQuantity | OfEpistemic) and options.of is not None:
        with study.at(*key, "of"):
            return (study.measure(options.of, "mean", options.of),)
    if isinstance(options, Characterisation):
        if not (names := study.coupling_variables()):
            raise study.document.error(key, "no models feed each other in a cycle, so there is no coupling variable")
        kinds = ("mean", "std") if study.roots(set(names)) & set(study.space.random) else ("mean",)
        return tuple(study.measure(f"{name}.{kind}", kind, name) for name in names for kind in kinds)
    if not isinstance(options, OfStatistics):
        return ()
    for i, wanted in enumerate(options.statistics):
        if wanted not in study.statistics:
            message = f"'{wanted}' is not defined under statistics; {suggest(wanted, study.statistics)}"
            raise study.document.error((*key, "statistics", i), message)
    tables = options.levels if isinstance(options, WithLevels) else {}
    named = options.statistics if options.statistics or tables else list(study.statistics)
    measures = tuple(study.statistics[each] for each in dict.fromkeys(named))
    for response, levels in tables.items():
        with study.at(*key, "levels", response):
            measures += tuple(study.measure(*row) for row in lowered(response, levels))
    if not measures:
        raise study.document.error(key, "there is nothing to estimate; define one under statistics")
    return measures


def _with_observations(study: "Study", analysis: Analysis, options: Calibration) -> Analysis:
    key = ("analyses", analysis.name)
    numbers = [name for name, quantity in study.quantities.items() if not quantity.is_condition]
    known = [name for name, constant in study.space.constants.items() if not constant.box]
    reader = Reader(study.document, [*study.space.inputs, *numbers, *study.makers], known)
    sets = reader.read(options.observations, options.held_out, key)
    for place, fault in faults(options, sets):
        raise study.document.error((*key, *place), fault)
    with study.at(*key, "observations"):
        measures = tuple(study.measure(name, "mean", name) for name in sorted({x for s in sets for x in s.values}))
    analysis = replace(analysis, measures=measures, warnings=tuple(dict.fromkeys(reader.warnings)))
    # A condition that none of a set's observed names depends on would only split the runs.
    matter = [study.roots({c for x in measures if x.name in s.values for c in x.expression.columns}) for s in sets]
    conditions = [{k: x for k, x in s.conditions.items() if k in own} for s, own in zip(sets, matter, strict=True)]
    return replace(
        analysis, observations=tuple(replace(s, conditions=x) for s, x in zip(sets, conditions, strict=True))
    )


def _as_used(study: "Study", space: Space, options: Options, key: Key) -> tuple[Space, list[str]]:
    """Evidence takes data as focal elements. Every other use needs enough of them for a distribution."""
    cautions: list[str] = []
    if isinstance(options, AdaptiveEvidence):
        from epibound._uncertainty.scarce_data.focal import Evidence

        with study.at(*key):
            evidence = Evidence(space)
        space, cautions = evidence.space, list(evidence.cautions())
    for name, marginal in space.marginals.items():
        if marginal.fault:
            raise study.document.error(("inputs", name, "data"), marginal.fault)
    return space, cautions


def _read_options(study: "Study", given: dict[str, Any], key: Key) -> Options:
    document, method = study.document, given.get("method")
    if not isinstance(method, str) or method not in ALGORITHMS:
        cause = "the key 'method' is missing" if method is None else f"unknown method '{method}'"
        cure = for_unknown_method(method) or suggest(method or "", ALGORITHMS)
        raise document.error((*key, "method"), f"{cause}; {cure}")
    algorithms = ALGORITHMS[method]
    algorithm = given.get("algorithm", next(iter(algorithms)))
    if "algorithm" not in given and method == "bounds" and "inner" in given:
        algorithm = "ego"
    elif "algorithm" not in given and method == "sensitivity" and ("of" not in given or "narrow_by" in given):
        algorithm = "shrink"
    if not isinstance(algorithm, str) or algorithm not in algorithms:
        message = f"unknown algorithm '{algorithm}' for {method}; {suggest(algorithm, algorithms)}"
        raise document.error((*key, "algorithm"), message)
    schema = algorithms[algorithm]
    for option in (option for option in given if option not in schema.model_fields):
        if others := [name for name, other in algorithms.items() if option in other.model_fields]:
            message = f"'{option}' is an option of algorithm {' or '.join(others)}, not of {algorithm}"
            raise document.error((*key, option), message)
    refuse_flags_as_numbers(given, schema, document, key)
    if isinstance(given.get("statistics"), str):
        given = {**given, "statistics": [given["statistics"]]}
    if isinstance(given.get("constraints"), str):
        given = {**given, "constraints": [given["constraints"]]}
    return validate(schema, {**given, "algorithm": algorithm}, document, key)
