"""The manual's studies are valid, its links lead somewhere, and its tables and recipes are the program's."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import openpyxl
import pytest
from support import TOY_INPUTS, normal, observed, write_study

import epibound
from epibound._cli import _parser
from epibound._methods.options import ALGORITHMS
from epibound._methods.options.base import DEFAULT_BUDGET
from epibound._steps.origin import Origin
from epibound._study.document import Document
from epibound._study.json_schema import schema_text

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
VALIDATOR = jsonschema.Draft7Validator(json.loads(schema_text()))

# A page shows a part of a study. These are the names that the parts take for granted.
RANDOM = ["p4", "p5", "load", "wind", "gap", "speed", "stiffness", "thickness", "a", "b"]
OUTPUTS = ["w", "sag", "stress", "reserve", "g_stress", "g_displ", "wave", "t"]
STATISTICS = {"J1": {"mean": "w"}, "J2": {"probability": "w >= 0"}, "pf": {"probability": "sag > 1"}}
PRECISE = re.compile(r"method: (sampling|reliability|expansion)|shares:")


def blocks(page, language):
    """Each with the line that introduces it."""
    return re.findall(rf"([^\n]*)\n\n```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def parsed(text, folder):
    (folder / "part.yaml").write_text(text)
    return Document(folder / "part.yaml").content


def completed(part, text, earlier):
    """`earlier` is the part that the page showed before."""
    precise = PRECISE.search(text) and "method: bounds" not in text
    inputs = {name: normal(1, 0.1) for name in RANDOM} | ({} if precise else TOY_INPUTS) | part.get("inputs", {})
    box = {"box": {"python": "toy.py:evaluate", "inputs": list(inputs), "outputs": OUTPUTS}}
    models = part.get("models") or (earlier["models"] if "method: coupling" in text else box)
    last = next(iter(list(models.values())[-1]["outputs"]))
    statistics = STATISTICS if models is box else {"m": {"mean": last}}
    statistics = {"pf": STATISTICS["pf"]} if "decoupled" in text else statistics
    whole = {"models": models, "statistics": statistics, "analyses": {"range": {"method": "bounds"}}}
    return whole | part | {"inputs": inputs}


def furnish(folder):
    """The files that the parts name."""
    for name in ("solver", "flow", "driver.sh"):
        (folder / name).write_text("#!/bin/sh\n")
        (folder / name).chmod(0o755)
    for file, function in (("toy.py", "evaluate"), ("wing.py", "bend")):
        (folder / file).write_text(f"def {function}(**inputs):\n    pass\n")
    (folder / "deck.template").write_text("{load} {thickness}\n")
    observed(folder, {"sag": np.linspace(0, 1, 10)}, "tests.csv")
    workbook = openpyxl.Workbook()
    for cell in ("speed", 1.0, 1.3, 1.4, 1.5, 1.7, 2.1):
        workbook.active.append([cell])
    workbook.save(folder / "tests.xlsx")


@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "yaml") and x.stem != "tutorial"], ids=lambda x: x.stem)
def test_each_study_shown_is_valid(page, tmp_path):
    """The tutorial's is run, beside the installed wheel's test."""
    furnish(tmp_path)
    assert len(blocks(page, "yaml")) == page.read_text().count("```yaml")
    earlier = {}
    for lead, text in blocks(page, "yaml"):
        part = parsed(text, tmp_path)
        if "--drawn-from" in lead:
            assert Origin.read(tmp_path / "part.yaml").space.random
            continue
        study, earlier = completed(part, text, earlier), part
        VALIDATOR.validate(study)
        (tmp_path / "study.yaml").write_text(json.dumps(study, indent=1))
        assert epibound.load_study(tmp_path / "study.yaml", tmp_path).analyses == list(study["analyses"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(page):
    text = re.sub(r"```.*?```|`[^`\n]*\]\([^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\(([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings], (file, anchor)
    assert page.parent.name != "docs" or f"docs/{page.name}" in PAGES[0].read_text()


def test_each_command_shown_parses():
    shown = {x for page in PAGES for x in re.findall(r"^epibound ([^#>\n]*)", page.read_text(), re.MULTILINE)}
    assert len(shown) > 5
    for words in shown:
        arguments, rest = _parser().parse_known_args(words.split())
        assert not rest or arguments.command == "run", words


def test_the_table_of_algorithms_and_budgets_is_the_register():
    text = (ROOT / "docs" / "methods.md").read_text().partition("with any other default budget")[2].partition("\n\n")[0]
    shown = {
        method: [
            (name, int(x.replace(",", "") or DEFAULT_BUDGET))
            for name, x in re.findall(r"`(\w+)`(?: \(([\d,]+)\))?", row)
        ]
        for method, row in re.findall(r"^\| `(\w+)` \| (.*) \|$", text, re.MULTILINE)
    }
    assert shown == {
        method: [(name, options.model_fields["budget"].default) for name, options in algorithms.items()]
        for method, algorithms in ALGORITHMS.items()
    }


def test_every_option_and_python_name_is_in_the_manual():
    text = "".join(page.read_text() for page in PAGES)
    names = {key for algorithms in ALGORITHMS.values() for x in algorithms.values() for key in x.model_fields}
    names |= {key for x in (epibound.Study, epibound.Result) for key in vars(x) if not key.startswith("_")}
    assert not [name for name in {*names, *epibound.__all__} if not re.search(rf"`{name}\b|\b{name}: ", text)]


def test_the_recipe_for_a_new_method_works(tmp_path):
    package = shutil.copytree(Path(epibound.__file__).parent, tmp_path / "copy" / "epibound")
    for lead, code in blocks(ROOT / "docs" / "architecture.md", "python"):
        (package / lead.split("`")[1]).write_text(code)
    uniform = {"distribution": "uniform", "lower": 0, "upper": 1}
    write_study(tmp_path, {"x": uniform}, {"y": "2 * x"}, {}, {"method": "peak", "of": "y", "budget": 256})
    script = (
        "import pathlib, support; print(support.summary_of(pathlib.Path('study.yaml').absolute())['peak']['value']); "
    )
    script += "print(support.page_of(pathlib.Path()))"
    path = os.pathsep.join(map(str, [package.parent, ROOT / "tests"]))
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert 1.9 < float(done.stdout.split()[0]) < 2 and "the greatest of 256 runs" in done.stdout


def test_the_layout_is_the_workflow_catalogs():
    usage = Document(ROOT / ".snakemake-workflow-catalog.yml").content["usage"]
    assert {"mandatory-flags", "software-stack-deployment", "report"} <= usage.keys()
    assert {"snakemake", "workflow"} <= set(re.findall(r"\w+", PAGES[0].read_text().lower()))
    assert (ROOT / "workflow" / "Snakefile").exists() and list((ROOT / "workflow" / "rules").glob("*.smk"))
