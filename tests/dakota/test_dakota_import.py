import json
import math
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from support import dataset_of

from epibound._study.dakota.tokens import tokens
from epibound._study.dakota.writing import import_deck
from epibound._study.document import Document
from epibound._study.errors import StudyError
from epibound._uncertainty.space import Space

DECKS = Path(__file__).with_name("decks")
PARTS = {
    "method": "sampling samples 10",
    "variables": "normal_uncertain 2 means 0 1 std_deviations 1 2 descriptors 'a' 'b'",
    "interface": "fork analysis_drivers 'solver'",
    "responses": "response_functions 1 descriptors 'g' no_gradients no_hessians",
}
INTERVAL = "continuous_interval_uncertain 1 lower_bounds 0 upper_bounds 1"
OLDER = """strategy, \\
    single_method graphics
method, \\
    nond_local_reliability mpp_search no_approx
    num_probability_levels = 0, 2, 2  probability_levels = .01 .9
                                                           .001 .999
    num_reliability_levels = 0 0 1  reliability_levels = 2  num_response_levels = 0 1 0  response_levels = 2.D4
    cumulative distribution
#
    output silent
variables,
    normal_uncertain = 4  continuous_design = 2
    cdv_initial_point 2.5 2.5  cdv_descriptor "w" "t"
    nuv_means = 40000. 29.E+6 500. 1000.  nuv_std_deviations = 2000. 1.45E+6 2*100.  nuv_descriptor 'R' 'E' 'X' 'Y'
interface,
    system analysis_driver = './driver.sh beam'
responses,
    descriptors = 'area' 'g_stress' 'g_displ'
    num_response_functions = 3  analytic_gradients  no_hessians
"""


def deck(**changed):
    """A block on each line. A text that begins with + is added to the usual one."""
    parts = PARTS | {key: PARTS[key] + " " + x[1:] if x[0] == "+" else x for key, x in changed.items()}
    return "".join(f"{name} {text}\n" for name, text in parts.items())


def imported(folder, text, **options):
    folder = Path(tempfile.mkdtemp(dir=folder))
    (folder / "deck.in").write_bytes(text if isinstance(text, bytes) else text.encode())
    try:
        notes = import_deck(folder / "deck.in", folder / "deck.yaml", **options)
    except StudyError:
        assert not (folder / "deck.yaml").exists()
        raise
    return Document(folder / "deck.yaml").content, "\n".join(notes)


def nested(old, new):
    text = (DECKS / "nested_sampling.in").read_text()
    assert old in text
    return text.replace(old, new)


def command(*words, cwd):
    arguments = [sys.executable, "-m", "epibound", "import-dakota", *words]
    return subprocess.run(arguments, cwd=cwd, capture_output=True, text=True, check=False)


def test_older_syntax_gives_the_same_study(tmp_path):
    study, notes = imported(tmp_path, OLDER)
    assert study == imported(tmp_path, (DECKS / "form.in").read_text())[0]
    assert all(word in notes for word in ("single_method (line 2)", "graphics", "output silent", "analytic_gradients"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    text = "# Träger\n" + OLDER
    assert imported(tmp_path, text.replace("\n", "\r\n").encode(encoding)) == imported(tmp_path, text)


def test_unique_prefixes(tmp_path):
    short = deck(method="sampli sampl 10", variables="normal_unc 2 mean 0 1 std_dev 1 2 desc 'a' 'b'")
    assert imported(tmp_path, short)[0] == imported(tmp_path, deck())[0]


def test_parameters_follow_dakotas_conventions(tmp_path):
    variables = """gumbel_uncertain 1 alphas 4 betas 10 exponential_uncertain 1 betas 4
        lognormal_uncertain 1 means 2 error_factors 3 lower_bounds 1 upper_bounds 5
        histogram_bin_uncertain 1 abscissas 0 1 4 counts 1 3 0"""
    space = Space(imported(tmp_path, deck(variables=variables))[0]["inputs"])
    laws, x = {name: own.law({}) for name, own in space.marginals.items()}, np.array([1.5, 2.5, 4.0])
    zeta = math.log(3) / 1.645
    parent = stats.lognorm(zeta, scale=2 * math.exp(-(zeta**2) / 2))
    truncated, mass = laws["lnuv_1"], parent.cdf(5) - parent.cdf(1)
    assert truncated.tails(x)[0] == pytest.approx((parent.cdf(x) - parent.cdf(1)) / mass)
    assert truncated.from_score(truncated.to_score(x)) == pytest.approx(x)
    assert integrate.quad(lambda x: np.exp(truncated.log_density(x)), -1, 6, points=[1, 5])[0] == pytest.approx(1)
    assert laws["guuv_1"].tails(10.2)[0] == pytest.approx(math.exp(-math.exp(-4 * 0.2)))
    assert laws["euv_1"].tails(4.0)[1] == pytest.approx(math.exp(-1))
    assert laws["hbuv_1"].tails(1.0)[0] == pytest.approx(0.25)


def test_a_nested_interval_goes_through_the_inverse_scale(tmp_path):
    text = nested("normal_uncertain = 1 means = 10 std_deviations = 2", "gumbel_uncertain 1 alphas 1 betas 2")
    study, _ = imported(tmp_path, text.replace("'mean'", "'alpha'"))
    assert study["inputs"]["force"]["scale"] == [1 / 11, 1 / 9]


def test_nested_evidence_keeps_the_focal_elements(tmp_path):
    text = nested("global_interval_est", "global_evidence").replace(
        "lower_bounds = 9 -1 upper_bounds = 11 1",
        "num_intervals 2 1 interval_probs .4 .6 1 interval_bounds 9 10 9.5 11 -1 1",
    )
    study, _ = imported(tmp_path, text)
    assert study["inputs"]["force"]["mean"] == {"data": [[9, 10], [9.5, 11]], "weights": [0.4, 0.6]}
    assert study["statistics"] == {"typical": {"mean": "moment"}, "overload": {"probability": "moment > 16.0"}}
    assert study["analyses"]["evidence"]["method"] == "evidence"


def test_inner_statistics_are_counted_in_dakotas_order(tmp_path):
    text = nested("response_levels = 16", "probability_levels .1 response_levels 16 final_moments none")
    study, _ = imported(tmp_path, text.replace("1 0 0   0 0 1", "0 1 1 0"))
    assert list(study["statistics"].values()) == [
        {"quantile": "moment", "level": 0.9},
        {"probability": "moment > 16.0"},
    ]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        (
            "sampling samples 10 refinement_samples 10 20 sample_type random",
            {"algorithm": "monte_carlo", "samples": 40},
        ),
        ("importance_sampling import samples 3000", {"algorithm": "importance", "budget": 3000}),
        ("polynomial_chaos cubature_integrand 5 wiener", {"exactness": 5, "basis": "hermite"}),
        ("polynomial_chaos expansion_order 2 expansion_samples 90", {"algorithm": "sampling", "samples": 90}),
        ("polynomial_chaos expansion_order 5 collocation_points 18", {"algorithm": "sparse_regression", "degree": 5}),
        ("polynomial_chaos expansion_order 4 collocation_ratio 1", {"algorithm": "regression", "samples": 23}),
        ("stoch_collocation sparse_grid_level 1 p_refinement dimension_adaptive", {"algorithm": "collocation"}),
    ],
)
def test_methods(tmp_path, method, expected):
    (analysis,) = imported(tmp_path, deck(method=method))[0]["analyses"].values()
    assert analysis.items() >= expected.items()


def test_an_active_design_variable_is_uniform(tmp_path):
    study, _ = imported(tmp_path, deck(variables="+active all continuous_design 1 lower_bounds 2 upper_bounds 3"))
    assert study["inputs"]["cdv_1"] == {"distribution": "uniform", "lower": 2, "upper": 3}


def test_the_interface(tmp_path):
    interface = """system analysis_driver 'run.sh $MESH > log' parameters_file 'p' results_file 'r' aprepro
        results_format json work_directory named 'w' link_files 'a*' copy_files 'b' failure_capture retry 2"""
    study, notes = imported(tmp_path, deck(interface=interface + " asynch evaluation_concurrency 4"))
    assert study["models"]["driver"] == {
        "command": "run.sh $MESH > log",
        "shell": True,
        "protocol": "dakota",
        "parameters_format": "aprepro",
        "parameters_file": "p",
        "results_file": "r",
        "link": ["a*"],
        "copy": ["b"],
        "retries": 2,
        "inputs": ["a", "b"],
        "outputs": ["g"],
    }
    assert "named (line 4)" in notes and "asynchronous evaluation_concurrency (line 4)" in notes


def test_a_direct_interface_is_named_and_can_be_replaced(tmp_path):
    text = deck(interface="direct analysis_driver 'text_book'")
    assert "runs inside Dakota" in imported(tmp_path, text)[1]
    assert imported(tmp_path, text, driver="solver -q")[0]["models"]["driver"]["command"] == ["solver", "-q"]


def test_levels_that_mean_something_else_are_listed_and_left_out(tmp_path):
    study, notes = imported(
        tmp_path, deck(method="+reliability_levels 2 gen_reliability_levels 1 probability_levels 0 .5")
    )
    assert study["analyses"]["sampling"]["levels"] == {"g": {"probabilities": [0.5], "indices": [1]}}
    assert "reliability_levels (line 1)" in notes and "probability_levels (line 1)" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no method block"),
        ("1 2", "line 1: a deck begins"),
        (deck(method="optpp_q_newton"), "line 1: optpp_q_newton.*methods that can be imported"),
        (deck(method="+response_levls 1"), "line 1.*did you mean 'response_levels'"),
        (deck(method="+re 1"), "line 1.*could stand for"),
        (deck(method="+samples 20"), "given twice"),
        (deck(method="+quadrature_order 3"), "line 1: quadrature_order.*might change the answer"),
        (deck(method="+seed 1.5"), "whole number"),
        (deck(method="+wilks"), "line 1: wilks"),
        (deck(method="+model_pointer 'm'"), "none has the id 'm'"),
        (deck(method="+num_response_levels 2 response_levels 1"), "expected 2 values"),
        (deck(method="+response_levels 0:1e-9:1"), "line 1: the range"),
        (deck(method="+response_levels 999999*1"), "at most 200,000"),
        (deck(method="sampling samples {N}"), "pyprepro"),
        (deck(method="polynomial_chaos quadrature_order 30", variables="normal_unc 9 means 9*0 std_dev 9*1"), "limit"),
        (deck() + "method sampling samples 5", "line 5.*several methods"),
        (deck(variables="normal_uncertain 2 means 0 std_deviations 1 2"), "line 2: means: expected 2 values"),
        (deck(variables="normal_uncertain 1 means 0 std_deviations -1"), "line 2: normal_uncertain.*above zero"),
        (deck(variables="normal_uncertain 1 means 1,5 std_deviations 1"), "expected 1 value"),
        (deck(variables="normal_uncertain 1 means 1.5.2 std_deviations 1"), "line 2: '1.5.2'"),
        (deck(variables="+modes 1 2"), "line 2: modes.*normal_uncertain"),
        (deck(variables="+poisson_uncertain 1 lambdas 2"), "line 2: poisson_uncertain.*discrete"),
        (deck(variables="+" + INTERVAL), "not a uniform distribution"),
        (deck(variables="+uncertain_correlation_matrix 1 .5 .4 1"), "not symmetric"),
        (deck(variables="+uncertain_correlation_matrix 1 2 2 1"), "line 2: uncertain_correlation_matrix.*between -1"),
        (deck(variables="+continuous_state 1 descriptors 'my x'"), "'my x' cannot be a name"),
        (deck(variables="+continuous_state 1 descriptors 'g'"), "`g` is both an input and an output"),
        (deck(variables="+continuous_state 1 descriptors 'x"), "line 2: a quote is not closed"),
        (deck(interface="+'second'"), "line 3.*adds up"),
        (deck(interface="+failure_capture recover 0"), "line 3: recover"),
        (deck(interface="+output_filter 'f'"), "line 3: output_filter"),
        (deck(responses="+field_responses 1"), "line 4: field_responses"),
        (nested("1 0 0   0 0 1", "1 3 0   0 0 1"), "line 9.*a sum or a multiple"),
        (nested("'mean'", "'zeta'"), "line 8.*mean, std_deviation"),
        (nested("'force' 'offset'", "'force' 'ofset'"), "line 7.*no variable 'ofset'"),
        (nested("response_levels = 16", "response_levels 16 compute reliabilities"), "an index of the moments"),
        (nested("sub_method_pointer = 'inner'", "sub_method_pointer = 'outer'"), "the inner method must be"),
        ("#" * (1 << 20) + "\n", "over the limit"),
    ],
    ids=lambda x: x[-30:],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(StudyError, match=rf"deck\.in.*{message}"):
        imported(tmp_path, text)


def test_the_command_never_overwrites(tmp_path):
    (tmp_path / "a deck.in").write_text(deck(interface="fork analysis_drivers './absent.sh' file_save"))
    first = command("a deck.in", cwd=tmp_path)
    assert first.returncode == 0 and "file_save (line 3)" in first.stdout and "cannot run yet" in first.stdout
    (tmp_path / "a deck.yaml").write_text("mine")
    second = command("a deck.in", cwd=tmp_path)
    assert second.returncode == 1 and "already exists" in second.stderr and "Traceback" not in second.stderr
    assert (tmp_path / "a deck.yaml").read_text() == "mine"


def test_a_study_written_elsewhere_finds_the_driver_and_its_files(tmp_path, monkeypatch):
    (home := tmp_path / "old").mkdir()
    shutil.copy(DECKS / "driver.sh", home / "inner.sh")
    (home / "outer.sh").write_text('sh inner.sh parabola "$1" "$2"\n')
    method = "polynomial_chaos quadrature_order 3"
    (home / "deck.in").write_text(deck(method=method, interface="fork analysis_drivers 'sh outer.sh'"))
    monkeypatch.chdir(tmp_path)
    import_deck(Path("old/deck.in"), Path("new/study.yaml"))
    summary = json.loads(dataset_of(tmp_path / "new" / "study.yaml", "expansion").attrs["summary"])
    assert summary["statistics"]["g_mean"]["value"] == pytest.approx(2.5 - 0.5**0.5 + 0.1 * 6)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(st.integers(1, 4), st.floats(allow_nan=False), st.sampled_from([" ", ",", "\n", " #1 '\n", "="]))
    ),
    st.sampled_from("eEdD"),
)
def test_numbers_survive_any_spelling(entries, letter):
    text = "".join(f"{times}*{repr(x).replace('e', letter)}{gap}" for times, x, gap in entries)
    assert [token.value for token in tokens(text, Path())] == [x for times, x, _ in entries for _ in range(times)]


WORDS = sorted({word for path in DECKS.glob("*.in") for word in path.read_text().split()})
ODD = ["0", "-1", "inf", "-inf", "1e300", "1e-300", "''", "'\\'", "'a: b'", "3*", "0*1", "\n", "all", "active", "'é'"]


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.sampled_from(sorted(DECKS.glob("*.in"))), st.data())
def test_a_damaged_deck_is_imported_or_refused_in_words(path, data):
    words = " ".join(line for line in path.read_text().splitlines() if not line.startswith("#")).split()
    for _ in range(data.draw(st.integers(1, 2))):
        at = data.draw(st.integers(0, len(words) - 1))
        words[at : at + data.draw(st.integers(0, 2))] = data.draw(
            st.lists(st.sampled_from(ODD * 9 + WORDS), max_size=2)
        )
    with tempfile.TemporaryDirectory() as folder, suppress(StudyError):
        imported(folder, " ".join(words))
