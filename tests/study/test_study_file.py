import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epibound._study.document import Document
from epibound._study.errors import StudyError
from epibound._study.loading import Study

STUDY = """\
name: beam
seed: 0
inputs:
  E: {distribution: normal, mean: 2.9e7, std: [1e6, 2e6]}
  no: {value: 010}
  yield: {distribution: beta, mean: 0.7, variance: 0.03}
models:
  beam: {command: [solver, 1.10], inputs: [E, no, yield], outputs: [sag]}
quantities:
  margin: sag - yield
statistics:
  p: {probability: margin >= 0}
analyses:
  range: {method: bounds, statistics: [p], budget: 1e3}
"""


def load(folder, text, encoding="utf-8"):
    (folder / "study.yaml").write_text(text, encoding=encoding, newline="")
    return Study(folder / "study.yaml")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_scalars_follow_yaml_1_2(tmp_path, encoding, newline):
    study = load(tmp_path, STUDY.replace("\n", newline), encoding)
    inputs = study.space.describe()["inputs"]
    assert (inputs["E"]["mean"], inputs["no"], study.space.box) == (2.9e7, {"value": 10}, {"E.std": (1e6, 2e6)})
    assert study.models["beam"].command == ["solver", "1.10"]
    assert study.analyses["range"].options.budget == 1000


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("seed: 0", "sede: 0", 2, "unknown key 'sede'; did you mean 'seed'"),
        ("  no: {value: 010}", "  E: {value: 1}", 5, "duplicate key 'E', first given on line 4"),
        ("variance: 0.03", "variance: 0.3", 6, r"inputs.yield.variance: no beta .* below .* 0.21"),
        ("mean: 0.7,", "mean: 0,7,", 6, "write decimals with a point"),
        ("outputs: [sag]", "outputs: [sag], timout: 3", 8, "did you mean 'timeout'"),
        ("outputs: [sag]", "outputs: [sag], resources: {core: 3}", 8, "did you mean 'cores'"),
        ("outputs: [sag]", "outputs: [E]", 8, "both an input and an output"),
        ("inputs: [E,", "inputs: [e,", 8, "did you mean 'E'"),
        ("sag - yield", "sag - yeild", 10, "did you mean 'yield'"),
        ("sag - yield", "sag ^ 2", 10, r"write \*\*"),
        ("sag - yield", "margin + 1", 10, "defined in a circle"),
        ("margin >= 0", "margin", 12, "is of a condition"),
        ("{probability: margin >= 0}", "{quantile: margin}", 12, "takes a level"),
        ("{probability: margin >= 0}", "{quantile: margin, level: 99}", 12, "less than 1"),
        ("method: bounds", "method: bonds", 14, "did you mean 'bounds'"),
        ("method: bounds", "method: sampling", 14, "these are intervals: E.std"),
        ("budget: 1e3", "budget: -1", 14, "greater than or equal to 0"),
        ("budget: 1e3", "budget: true", 14, "not a value for this key"),
        ("budget: 1e3", "weighting: plain", 14, "option of algorithm reweight"),
        ("budget: 1e3", "within: {E.std: [1e6, 3e6]}", 14, "can only narrow"),
        ("budget: 1e3", "within: {E.sd: 1e6}", 14, "did you mean 'E.std'"),
        ("statistics: [p]", "statistics: [q]", 14, "not defined under statistics"),
        ("margin >= 0", "max(sag, E) > 1", 12, "put the whole expression in quotes"),
        ("margin >= 0", "sag > 900 MPa", 12, "leave out units"),
        ("margin >= 0", "sag = 1", 12, "compare with =="),
        ("{probability: margin >= 0}", "margin >= 0", 12, "as in failure: {probability"),
        ("{value: 010}", "{min: 0, max: 1}", 5, r"write \{value: \[low, high"),
        ("variance: 0.03", "std: 10%", 6, "the input's own units"),
        ("variance: 0.03", "variance:0.03", 6, "a space after its colon"),
        ("  no:", "   no:", 5, "indentation"),
        ("outputs: [sag]", "outputs: [sag], cores: 4", 8, "write resources: {cores"),
        ("outputs: [sag]", "outputs: [sag], timeout: 10min", 8, "in seconds"),
        ("method: bounds", "method: form", 14, "algorithm: form, with method: .*reliability"),
        ("statistics: [p]", "probability: sag > 1", 14, "that is a statistic"),
        ("statistics: [p]", "statistics: {p: {mean: sag}}", 14, "give its name here"),
        ("  range: {", "  - {", 13, "a name and no dash"),
        ("budget: 1e3", "budget: 9}\n  there: {method: sampling, within: range", 15, "as in range.p.upper"),
        ("name: beam", "name: ../beam", 1, "use a name of"),
        ("  no:", "\tno:", 5, "has a tab"),
        ("[sag]}", "[sag}", 8, "not valid YAML"),
        ("seed: 0", "seed: !!python/name:os.getpid", 2, "tags"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, words):
    with pytest.raises(StudyError, match=rf"study.yaml, line {line}: .*{words}"):
        load(tmp_path, STUDY.replace(old, new))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: " + "[" * 5000, "levels deep"),
        (
            "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(9)),
            "at most 200,000",
        ),
        ("#" * (2 << 20), "larger|limit|most"),
        ("", "a study is a mapping"),
    ],
    ids=["nesting", "aliases", "size", "empty"],
)
def test_limits(tmp_path, text, words):
    with pytest.raises(StudyError, match=words):
        load(tmp_path, text)


def test_anchors_and_merges(tmp_path):
    text = STUDY.replace("E: {", "E: &steel {").replace("no: {value: 010}", "no: {<<: *steel, mean: 3}")
    assert load(tmp_path, text).space.describe()["inputs"]["no"] == {
        "distribution": "normal",
        "mean": 3,
        "std": [1e6, 2e6],
    }


WORDS = st.text("abc NO:#-", max_size=6)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(allow_nan=False, allow_infinity=False) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(VALUES)
def test_json_reads_back_as_itself(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "value.yaml"
    path.write_text(json.dumps({"value": value}))
    assert Document(path).content == {"value": value}


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.data())
def test_any_value_in_any_place_loads_or_is_explained(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp()
    content = load(folder, STUDY).document.content
    content["correlations"] = [{"between": ["E", "yield"], "value": 0.2, "kind": "spearman"}]
    holder, key = content, data.draw(st.sampled_from(sorted(content)))
    while isinstance(inner := holder[key], dict | list) and data.draw(st.integers(0, 4)):
        holder, key = inner, data.draw(st.sampled_from(sorted(inner) if isinstance(inner, dict) else range(len(inner))))
    holder[key] = data.draw(VALUES)
    try:
        assert load(folder, json.dumps(content)).analyses
    except StudyError as error:
        assert "study.yaml" in str(error)
