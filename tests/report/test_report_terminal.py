"""The answers as the terminal gives them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from epibound._methods.options import ALGORITHMS
from epibound._report import digits
from epibound._report.answers import Answer, Value, with_warnings
from epibound._report.sections import section_of
from epibound._report.terminal import show
from epibound._report.within import setting


def test_every_method_has_a_section():
    assert all(section_of(method).TITLE for method in ALGORITHMS)


@pytest.mark.parametrize("columns", [30, 80])
def test_no_number_or_path_is_cut(report_summaries, capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    report = Path("/", "a long folder " * 12, "[bold]report.html")
    show(list(report_summaries.values()), report)
    lines = capsys.readouterr().out.splitlines()
    assert lines[-1] == f"Report: {report}"
    assert max(map(len, lines[:-1])) <= 80
    band, stored = report_summaries["band"], report_summaries["stored"]["statistics"]["pf"]
    expected = [
        (stored["upper"], "unverified"),
        (report_summaries["sample"]["statistics"]["stiffness"], "verified"),
        ({"value": band["area"], "ci": band["area_ci"]}, "verified"),
    ]
    for x, mark in expected:
        ending = f" {digits.estimate(x['value'], x['ci'])} (95%: {digits.interval(x['ci'])}) {mark}"
        assert any(" ".join(line.split()).endswith(ending) for line in lines)
    assert (
        "  Runs: {new} new, {reused} reused, {failed} of them failed".format(**report_summaries["failing"]["runs"])
        in lines
    )


def test_text_is_not_markup(report_summaries, capsys):
    show([report_summaries["band"] | {"of": "y[red]", "warnings": ["[/oops] :smile:"]}], Path("report.html"))
    out = capsys.readouterr().out
    assert "y[red]" in out
    assert "[/oops] :smile:" in out


def test_a_warning_goes_to_the_answer_that_it_names():
    ends = tuple(Value(end, "1", "exact", True) for end in ("lower", "upper"))
    ranking = Answer("y", (Value("x", "1", "", None),), "depends most on x", listing=True)
    warnings = ["J: a", "J upper: b", "J lower: c", "J2: d", "Unverified: e", "x: f", "upper: g"]
    answers, general = with_warnings([Answer("J", ends), Answer("J lower", ()), ranking], warnings)
    assert [x.warnings for x in answers] == [("J: a",), ("J lower: c",), ()]
    assert [x.warnings for answer in answers for x in answer.values] == [(), ("J upper: b",), ("x: f",)]
    assert general == ["J2: d", "Unverified: e", "upper: g"]


@pytest.mark.parametrize(
    ("within", "words"),
    [
        ([], ""),
        (["best", "links"], "At the design that best found, and with the coupling variables as links found them."),
        (["v1.2.J.3.lower"], "At the epistemic point where v1.2 found the lower bound of J.3."),
        (["absent.J.upper"], "At the epistemic point where absent found the upper bound of J."),
        (["absent", {"a": [0.1, 0.3], "b.mean": 2}], "Within absent, and with a in [0.1, 0.3] and b.mean = 2."),
    ],
)
def test_within_is_put_in_words(within, words):
    methods = {"best": "design", "links": "coupling", "v1": "bounds", "v1.2": "bounds"}
    assert setting({"within": within}, [{"analysis": name, "method": x} for name, x in methods.items()]) == words


def test_it_imports_nothing_heavy_and_survives_an_ascii_terminal(report_summaries):
    code = (
        "import json, sys; from epibound._report.terminal import show; show(json.load(sys.stdin), 'report.html');"
        "assert not {'numpy', 'xarray', 'matplotlib', 'jinja2'} & set(sys.modules)"
    )
    summaries = json.dumps([*report_summaries.values(), report_summaries["band"] | {"of": "сила"}])
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [sys.executable, "-c", code], input=summaries, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("Report: report.html\n")
