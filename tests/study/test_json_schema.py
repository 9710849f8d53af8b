import json
from pathlib import Path

import jsonschema
import pytest
from pairing_cases import INPUTS, MODELS, write_case

from epibound._cli import main
from epibound._cli.bundle import ROOT, SCHEMA, examples
from epibound._methods.options import ALGORITHMS
from epibound._study.document import Document
from epibound._study.json_schema import schema_text

VALIDATOR = jsonschema.Draft7Validator(json.loads(schema_text()))
KEPT = sorted((Path(__file__).parents[1] / "release").glob("*/*.yaml"))


def test_the_shipped_schema_is_current_and_valid(capsys):
    assert main(["schema"]) == 0 and capsys.readouterr().out == SCHEMA.read_text(), "run: make schema"
    VALIDATOR.check_schema(VALIDATOR.schema)


def test_every_key_has_its_meaning():
    def bare(node):
        for key, inner in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
            if key == "properties":
                yield from (name for name, x in inner.items() if not x.keys() & {"description", "$ref", "const"})
            yield from bare(inner)

    assert not list(bare(VALIDATOR.schema))


@pytest.mark.parametrize("path", [*(ROOT / "config" / f"{x}.yaml" for x in examples()), *KEPT], ids=lambda x: x.stem)
def test_the_examples_are_valid(path):
    VALIDATOR.validate(Document(path).content)


def test_every_algorithm_input_and_model_is_valid(tmp_path):
    cases = [(method, name, "precise", "python") for method, names in ALGORITHMS.items() for name in names]
    cases += [("bounds", "adaptive", inputs, model) for inputs in INPUTS for model in MODELS]
    for case in cases:
        VALIDATOR.validate(json.loads(write_case(tmp_path, *case).read_text()))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("seed: 1", "sede: 1"),
        ("distribution: normal", "distribution: gaussian"),
        ("mean: [-2, 1]", "mean: [-2, 0, 1]"),
        ("variance: [0.5, 1.1]", "sd: 1"),
        ("variance: [0.5, 1.1]", "sigma: 1"),
        ("{value: [0, 1]}", "{lower: 0, upper: 1}"),
        ("method: bounds", "method: bounds, algorithm: adaptive, samples: 8"),
        ("vectorized: true", "vectorised: true"),
        ("    outputs: [g1, g2]\n", ""),
        ("{mean: w}", "{average: w}"),
        ("method: bounds", "method: bound"),
        ("method: bounds", "method: bounds, algorithm: form"),
        ("method: bounds", "method: bounds, minimize: J1"),
        ("J2], budget: 400", "J2], budget: -1"),
    ],
)
def test_a_mistake_is_marked(tmp_path, old, new):
    (tmp_path / "study.yaml").write_text((ROOT / "config" / "toy.yaml").read_text().replace(old, new))
    assert not VALIDATOR.is_valid(Document(tmp_path / "study.yaml").content)


def test_init_points_the_editor_at_the_schema(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    name = (tmp_path / "study.yaml").read_text().splitlines()[0].removeprefix("# yaml-language-server: $schema=")
    assert (tmp_path / name).read_text() == schema_text()
