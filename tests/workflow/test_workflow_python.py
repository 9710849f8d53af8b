"""The Python interface, on the real workflow."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import epibound


def load(work):
    work.save()
    return epibound.load_study(work.folder / "study.yaml", work.folder)


def test_one_analysis_runs_alone_and_a_changed_question_has_no_result(finished):
    work = finished("sum")
    work.study["analyses"] |= {"more": {"method": "sampling", "samples": 128}, "last": {"method": "reliability"}}
    study = load(work)
    assert (study.name, study.models, study.check()) == ("my study", ["sum"], {"sample": 0, "more": 128, "last": 1000})
    result = study.run("more", cores=1)
    assert work.calls() == 128 and result.summary == work.summary("more") and result.warnings == []
    low, high = result.summary["statistics"]["mean"]["ci"]
    assert low < 0.1 < high and float(result.dataset["ci_low"].sel(statistic="mean")) == low
    assert result.provenance["question"]["seed"] == 1 and "Runs: 64 new, 64 reused" in repr(result)
    with pytest.raises(epibound.EpiboundError, match="last has no result yet"):
        study.result("last")
    runs = study.runs()
    assert runs.sizes["run"] == 128 and np.allclose(runs["z"], runs["x"] + 2 * runs["y"] + 0.1 * runs["x"] ** 2)

    work.study["inputs"]["x"]["mean"] = 1
    work.save()
    with pytest.raises(epibound.EpiboundError, match="more is out of date"):
        study.result("more")
    assert epibound.open_result(work.results / "more.nc").summary == result.summary


def test_mistakes_and_a_model_that_never_succeeds_raise_one_error(work):
    study = load(work)
    for call, words in [
        (lambda: study.run("sampel"), "did you mean 'sample'"),
        (lambda: study.runs("summ"), "did you mean 'sum'"),
        (study.runs, "holds no run"),
        (lambda: study.run_all(cores=0), "--cores takes a number above zero"),
        (lambda: epibound.load_study(work.folder / "none.yaml"), "none.yaml"),
        (lambda: epibound.open_result(work.folder / "study.yaml"), "not a result"),
    ]:
        with pytest.raises(epibound.EpiboundError, match=words):
            call()
    (work.folder / "fail_above").write_text("-100")
    with pytest.raises(epibound.EpiboundError, match=r"(?s)has not succeeded once.*no licence for this mesh"):
        study.run_all(cores=1)


def test_an_interrupted_call_stops_the_model_and_the_next_resumes(work, finished):
    work.hold_after(20)
    code = "import epibound, signal; signal.signal(signal.SIGINT, signal.default_int_handler)"  # a shell's & ignores it
    script = work.start(sys.executable, "-c", f"{code}; epibound.load_study('study.yaml').run_all(cores=1)")
    script.until(lambda: work.calls() == 21)
    script.popen.send_signal(signal.SIGINT)
    assert script.popen.wait(60) and "KeyboardInterrupt" in script.output
    work.release()
    study = load(work)
    assert study.run_all(cores=1)["sample"].summary == finished("sum").summary("sample")
    assert work.calls() == 65 and study.report.exists()


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, epibound; assert 'numpy' not in sys.modules; assert dir(epibound) == sorted(epibound.__all__)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
