"""One page with a section of every method and hostile text throughout, as chromium lays it out."""

import contextlib
import itertools
import json
import os
import select
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import dataset_of, normal, observed, write_study

from epibound._methods.options import ALGORITHMS
from epibound._report import digits
from epibound._report.figures.canvas import canvas, chart
from epibound._report.page import render

TITLE = "</title><script>ran = 1</script>"
DESCRIPTION = '</p><img src=about.png onerror="ran = 1"><link rel=stylesheet href=about.css> {{ 7 }} $x^2$ &amp;'
CRASH = "</td><script>ran = 1</script><iframe src=crash.html></iframe> $\\frac{$ " + "0123456789" * 20
# A study file refuses such a name, so it takes the place of MARK in the finished results.
MARK, HOSTILE = "MARK", "\"'><img src=n onerror=ran=1>$^$"
LONG = "as_long_as_a_name_may_be_" + "o" * 75
X, Y, MEAN, RISK, RANGE = (f"{name}{MARK}" for name in ("x", "y", "m", "p", "range."))
PHONE, DESKTOP, PAPER = 360, 1100, 673  # the last is A4 within its margins

MODELS = f"""
def line({X}, {LONG}, z):
    return {{"{Y}": {X} + {LONG} + 0.5 * z}}
def brittle(z):
    if z > 1.5:
        raise ValueError({CRASH!r})
    return {{"crack": z}}
def there(z, v):
    return {{"u": z + 0.1 * v}}
def back(u):
    return {{"v": 0.1 * u}}
"""
INPUTS = {
    X: normal([0, 1], 1),
    LONG: {"value": [0, 1]},
    "z": normal(),
    "d": {"value": 1, "design": [0, 4]},
    "e": {"value": {"data": [[0, 2], [1, 3]]}},
    "given": {"data": [[5, 6], [5.5, 6.1], [6, 6.5]]},
}
STATISTICS = {
    MEAN: {"mean": Y},
    RISK: {"probability": f"{Y} > 3"},
    "rare": {"probability": f"{Y} > 30"},
    "cost": {"mean": f"(d - 3) ** 2 + {X}"},
    "weighed": {"probability": "e > 2.5"},
    "fragile": {"mean": "crack"},
    "looped": {"mean": "u"},
}
POINT = {"within": {f"{X}.mean": 0.5, LONG: 0.5}}
ANALYSES = {
    "known": {"method": "inputs", "inputs": ["given"]},
    "fit": {"method": "calibration", "observations": {"file": "observed.csv"}, "draws": 200, "budget": 100},
    RANGE: {"method": "bounds", "statistics": [MEAN, "rare"], "within": "fit", "budget": 200},
    "band": {"method": "pbox", "algorithm": "nested", "of": Y, "budget": 400},
    "worst": {"method": "sampling", "statistics": [MEAN, "rare", "fragile"], "samples": 64}
    | {"within": f"{RANGE}.{MEAN}.upper"},
    "form": {"method": "reliability", "statistics": [RISK], "levels": {Y: {"probabilities": [0.01, 0.9]}}} | POINT,
    "chaos": {"method": "expansion", "statistics": [MEAN], "budget": 40} | POINT,
    "shares": {"method": "sensitivity", "of": Y, "samples": 32} | POINT,
    "trends": {"method": "sensitivity", "algorithm": "correlation", "of": Y, "samples": 32} | POINT,
    "measure": {"method": "sensitivity", "algorithm": "shrink", "statistics": [MEAN], "budget": 60},
    "fixed": {"method": "sensitivity", "algorithm": "fix", "statistics": [MEAN], "budget": 60},
    "belief": {"method": "evidence", "statistics": ["weighed"], "budget": 40},
    "links": {"method": "coupling", "budget": 120},
    LONG: {"method": "design", "algorithm": "form", "minimize": "cost", "constraints": ["cost <= 0.5"]},
}


def hostile(text):
    return text.replace(MARK, HOSTILE)


def with_hostile_names(dataset):
    def renamed(values):
        return np.vectorize(hostile)(values) if values.dtype.kind in "UO" and values.size else values

    variables = {name: (x.dims, renamed(x.values), x.attrs) for name, x in dataset.variables.items()}
    texts = {key: dataset.attrs[key].replace(MARK, json.dumps(HOSTILE)[1:-1]) for key in ("summary", "provenance")}
    return xr.Dataset(variables, attrs=texts)


class Browser:
    """Chromium's DevTools protocol over a pair of pipes, which needs no driver and no port."""

    def __init__(self, process):
        self.process, self.numbers, self.buffer = process, itertools.count(), b""
        self.events, self.session = [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.buffer:
            assert select.select([self.process.stdout], [], [], 120)[0], "chromium does not answer"
            chunk = self.process.stdout.read(1 << 20)
            assert chunk, "chromium has exited"
            self.buffer += chunk
        text, _, self.buffer = self.buffer.partition(b"\0")
        self.events.append(json.loads(text))
        return self.events[-1]

    def call(self, method, **params):
        message = {"id": next(self.numbers), "method": method, "params": params} | self.session
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (reply := self.receive()).get("id") != message["id"]:
            pass
        assert "result" in reply, reply
        return reply["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def load(self, path, width=DESKTOP, policy=True):
        self.call("Page.setBypassCSP", enabled=not policy)
        self.call("Emulation.setEmulatedMedia", media="print" if width == PAPER else "screen")
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=800, deviceScaleFactor=1, mobile=False)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()
        self.value(Path(__file__).with_name("inspect.js").read_text())
        return self

    def value(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def fetched(self):
        """All but the page itself."""
        urls = [x["request"]["url"] for x in self.seen("Network.requestWillBeSent")]
        return [url for url in urls[1:] if not url.startswith("data:")]

    def console(self):
        return [*map(str, self.seen("Log.entryAdded") + self.seen("Runtime.exceptionThrown"))]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        pytest.skip("chromium is not installed")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--remote-debugging-pipe",
    ]
    flags += [f"--user-data-dir={tmp_path_factory.mktemp('profile')}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # It reads from descriptor 3, and writes to 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", program, *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            yield Browser(process)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("methods")
    observed(folder, {X: np.random.default_rng(0).normal(0.8, 1, 60)})
    (folder / "models.py").write_text(MODELS)
    wiring = {
        "line": ([X, LONG, "z"], Y),
        "brittle": (["z"], "crack"),
        "there": (["z", "v"], "u"),
        "back": (["u"], "v"),
    }
    models = {
        name + MARK: {"python": f"models.py:{name}", "vectorized": name != "brittle", "inputs": x, "outputs": [y]}
        for name, (x, y) in wiring.items()
    }
    sections = {"models": models, "analyses": ANALYSES, "coupling": {"start": {"v": 0}}}
    study = write_study(folder, INPUTS, {}, STATISTICS, {}, **sections)
    paths = {name: folder / f"{i}.nc" for i, name in enumerate(ANALYSES)}
    for name, path in paths.items():
        with_hostile_names(dataset_of(study, name)).to_netcdf(path, engine="h5netcdf")
    return paths


@pytest.fixture(scope="module")
def summaries(results):
    return {name: json.loads(xr.load_dataset(path).attrs["summary"]) for name, path in results.items()}


@pytest.fixture(scope="module")
def report(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "report.html"
    path.write_text(render(list(results.values()), TITLE, DESCRIPTION), encoding="utf-8")
    return path


def card(name):
    return f"document.querySelectorAll('article')[{list(ANALYSES).index(name)}]"


def test_the_page_holds_every_method(browser, report):
    assert {x["method"] for x in ANALYSES.values()} == set(ALGORITHMS)
    names = browser.load(report).value("all('section[id^=analysis] h2').map(x => x.firstChild.data.trim())")
    assert names == [hostile(name) for name in ANALYSES]
    assert browser.value("all('article').map(x => x.querySelector('.claim') !== null)") == [True] * len(names)


@pytest.mark.parametrize("policy", [True, False])
def test_text_stays_text_and_nothing_is_fetched(browser, report, policy):
    """Without the page's content security policy too, which would hide a lapse in escaping."""
    text = browser.load(report, policy=policy).value("document.body.innerText")
    assert browser.value("window.ran") is None
    assert browser.fetched() == []
    assert browser.console() == []
    assert browser.value("document.title") == f"{TITLE}: Epibound report"
    for part in (TITLE, DESCRIPTION, CRASH, hostile(f"The mean of {Y} lies"), hostile(f"Model brittle{MARK} failed")):
        assert part in text
    assert hostile(Y) in browser.value("figures().flatMap(x => x.texts)")


def test_every_figure_has_labelled_axes_and_legible_text(browser, report):
    figures = browser.load(report).value("figures()")
    assert len(figures) >= 20
    assert [(x["alt"], x["faults"]) for x in figures if x["faults"]] == []


@pytest.mark.parametrize("width", [PHONE, PAPER, DESKTOP])
def test_every_figure_is_drawn_and_nothing_overflows(browser, report, width):
    assert browser.load(report, width).value("undrawn()") == []
    assert browser.value("overflowing()") == []


def test_links_lead_to_their_sections(browser, report):
    assert browser.load(report).value("deadLinks()") == []
    headings = browser.value("all('article h3 a').map(a => document.querySelector(a.hash + ' h2').firstChild.data)")
    assert [x.strip() for x in headings] == [hostile(name) for name in ANALYSES]


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_a_warning_stands_under_the_number_that_it_concerns(browser, report, summaries, width):
    fragile, design = summaries["worst"]["statistics"]["fragile"], summaries[LONG]["constraints"]["cost <= 0.5"]
    cases = [
        ("worst", "fragile: ", f"The mean of crack is estimated at {digits.estimate(fragile['value'], fragile['ci'])}"),
        ("worst", "rare: ", hostile(f"{Y} > 30 is estimated at 0")),
        (RANGE, "rare lower: ", "lower 0 "),
        (RANGE, "rare upper: ", "upper 0 "),
        (LONG, "cost <= 0.5: ", f"is {digits.estimate(design['value'], design['ci'])}, not shown to be within"),
    ]
    browser.load(report, width)
    for name, start, number in cases:
        above = browser.value(f"above({card(name)}, {json.dumps(start)})")
        assert number in above["text"] and 0 <= above["gap"] < 30, (start, above)


def test_no_warning_is_lost(browser, report, summaries):
    browser.load(report)
    for i, (name, summary) in enumerate(summaries.items(), 1):
        for place in (card(name), f"document.querySelector('#analysis-{i}')"):
            assert browser.value(f"all('.warnings li', {place}).length") == len(summary["warnings"]), name


def test_it_says_where_an_analysis_holds_and_shows_no_needless_digits(browser, report):
    words = f"Within calibration fit, and at the epistemic point where {RANGE} found the upper bound of {MEAN}."
    assert hostile(words) in browser.load(report).value(f"{card('worst')}.innerText")
    assert browser.value(r"document.body.innerText.match(/[1-9]\.\d{10,}|\.0*[1-9]\d{9,}/g)") is None


def test_the_checks_notice_a_broken_page(browser, report, tmp_path):
    (tmp_path / "broken.html").write_text(
        report.read_text(encoding="utf-8").replace(
            "<main>", f'<main>{DESCRIPTION}<a href="#no">{"o" * 300}</a><pre>{LONG * 3}</pre>'
        ),
        encoding="utf-8",
    )
    assert browser.load(tmp_path / "broken.html").console()
    assert browser.load(tmp_path / "broken.html", policy=False).value("window.ran") == 1
    assert {Path(url).name for url in browser.fetched()} == {"about.png", "about.css"}
    assert browser.value("[undrawn(), overflowing(), deadLinks()].map(x => x.length > 0)") == [True] * 3
    with canvas(2) as figure:
        axes = figure.subplots()
        for x, text in ((0.5, "one"), (0.5, "two"), (3, "three")):
            axes.text(x, 0.5, text, in_layout=False)
        axes.set_xlabel("labelled")
        uri = chart(figure, "", "").uri
    faults = browser.value(f"inspect({json.dumps(uri)}).faults")
    assert sorted(faults) == ["cut off: three", "no label: 0.0 0.2 0.4 0.6 0.8 1.0", "overlap: one, two"]
