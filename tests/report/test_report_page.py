"""The page, from real results: what it says, and that it stands alone."""

import base64
import html
import json
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import xarray as xr

from epibound._report import digits
from epibound._report.figures.distributions import cdf_chart
from epibound._report.figures.ranges import range_chart
from epibound._report.page import render

IMAGE = r"data:image/svg\+xml;base64,([\w+/=]+)"


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</t[dh]>", " ", markup))).split())


def images(markup):
    return [base64.b64decode(data).decode() for data in re.findall(IMAGE, markup)]


def labels(markup):
    return [x.text for svg in images(markup) for x in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def shown(estimate):
    return digits.estimate(estimate["value"], estimate["ci"])


@pytest.fixture(scope="module")
def cards(report_html, report_results):
    return dict(zip(report_results, re.findall(r"<article>.*?</article>", report_html, re.S), strict=True))


@pytest.fixture(scope="module")
def sections(report_html, report_results):
    names = ["answers", *report_results, "reproduce"]
    return dict(zip(names, re.findall(r"<section.*?</section>", report_html, re.S), strict=True))


def test_answers_come_first_in_words_with_their_errors(cards, sections, report_summaries):
    lower, upper = (report_summaries["failing"]["statistics"]["pf"][end] for end in ("lower", "upper"))
    text = words(cards["failing"])
    assert f"The probability that y >= 1 lies between {shown(lower)} and {shown(upper)}." in text
    assert f"95% interval {digits.interval(upper['ci'])} range with failures" in text
    assert "The mean of _сила * c lies between 0 and 2." in words(cards["exact"])
    assert "The probability that z > 5 is estimated at 0." in words(cards["sample"])
    assert "The p-box of x + c has an area of" in words(cards["band"])
    for caveat in ("the true range can be wider", "It does not cover the search", "conditional on the run succeeding"):
        assert words(sections["answers"]).count(caveat) == 1


def test_only_fresh_runs_are_marked_verified(cards, sections):
    assert re.findall(r'class="mark (\w+)', cards["failing"]) == ["verified"] * 2
    assert re.findall(r'class="mark (\w+)', cards["stored"]) == ["unverified"] * 2
    assert "Effective sample size" in sections["stored"]
    assert "Search's estimate" in words(sections["failing"])


def test_warnings_stand_beside_their_numbers(cards):
    general, stiffness, _, far, rare = map(words, cards["sample"].split('<div class="answer">'))
    assert "Model beam failed" in general
    assert "conditional" in stiffness
    assert "no interval" in far
    assert "the probability may be up to" in rare
    assert "conditional" not in rare + general


def test_figures_show_what_the_result_holds(sections):
    assert {"Model runs spent", "Verified value, 95% interval", "_сила"} <= set(labels(sections["exact"]))
    assert "Model runs spent" not in labels(sections["failing"])
    assert {f"u{i}" for i in range(45)} <= set(labels(sections["many"]))
    assert "Place in the parameter's interval" not in labels(sections["precise"])
    assert {"x + c", "Cumulative probability", "95% band"} <= set(labels(sections["band"]))
    sampled = labels(sections["sample"])
    assert [sampled.count(label) for label in ("k", "y", "Margin of z > 5")] == [1, 1, 1]


def test_a_small_probability_gets_a_logarithmic_axis():
    ends = {end: {"value": x, "ci": [x / 2, 2 * x], "verified": True} for end, x in (("lower", 1e-7), ("upper", 1e-4))}
    assert "1e-5" in labels(range_chart("probability that w > 0", ends, probability=True).uri)


def test_it_ends_with_what_reproduces_it(sections, report_results):
    text = words(sections["reproduce"])
    for part in ("mean: 2.9e7, std: 1.45e6", "value: [0.25, 0.75] stored", "E, z 0.25 pearson", "budget: 600", "numpy"):
        assert part in text
    assert re.search(r"beam E, x, c y, k [0-9a-f]{16}", text)
    assert re.search(r"statistics: \[pf\] 7 none", text)


def test_text_stays_text(report_html, sections):
    assert "Beam <i>A</i> & B" in words(report_html)
    assert "</p><script>document.title = 1</script> {{ 7 }}" in words(report_html)
    assert "mesh <img src=mesh.png> collapsed" in words(sections["failing"])
    text, levels = r"_应力 $\frac{$ <b> &", np.linspace(0, 1, 5)
    assert text in labels(cdf_chart(text, levels, levels, margin=False).uri)


def test_it_needs_nothing_else(report_html):
    assert not re.search(r"<(script|link|iframe|object)|url\(|@import|https?:", report_html)
    assert all(x.startswith(("#", "data:")) for x in re.findall(r'(?:href|src)="([^"]*)', report_html))
    assert len(re.findall(r'<img src="[^"]+" alt="[^"]+">', report_html)) == report_html.count("<img")
    for svg in images(report_html):
        assert "http" not in re.sub(r'xmlns(:\w+)?="[^"]*"', "", svg)


def test_the_same_results_give_the_same_page_whatever_the_users_style(report_results):
    paths = [report_results["band"]]
    first = render(paths, "band", "")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert render(paths, "band", "") == first


def test_the_history_ends_at_the_runs_that_were_spent(report_results, tmp_path):
    """A bound may have been verified before the last round, so its runs must not be added to it again."""
    dataset = xr.load_dataset(report_results["exact"])
    summary, spent = json.loads(dataset.attrs["summary"]), int(dataset["history_runs"][-1]) + 1
    summary["runs"]["new"] = spent
    assert dataset["effective_samples"].sum() > 1
    dataset.assign_attrs(summary=json.dumps(summary)).to_netcdf(tmp_path / "early.nc", engine="h5netcdf")
    assert f"After {spent} runs they end" in render([tmp_path / "early.nc"], "", "")
