"""A calibration in the workflow, and what a change of its observations does again."""

import re


def test_changed_observations_rerun_the_calibration_and_what_is_within_it(work, command):
    def observe(centre):
        (work.folder / "tests.csv").write_text("z\n" + "\n".join(str(centre + i / 2) for i in range(-6, 7)))

    work.study["inputs"]["x"]["mean"] = [-5, 5]
    work.study["analyses"] = {
        "fit": {"method": "calibration", "observations": {"file": "tests.csv"}, "budget": 100, "draws": 200},
        "fitted": {"method": "sampling", "within": "fit", "samples": 32},
        "other": {"method": "inputs"},
    }
    observe(-2)
    assert "at most 32 new runs, after fit" in command(work, "check", "study.yaml")
    assert re.search(r"x\.mean +lower .*\n +upper .*% narrower", work.run())
    before, calls = work.summaries(), work.calls()
    assert calls == sum(summary["runs"]["new"] for summary in before.values())

    observe(2)
    output = work.snakemake("--cores", 2).finish()
    assert set(re.findall(r"wildcards: .*analysis=(\w+)", output)) == {"fit", "fitted"}
    after = work.summaries()
    for found, centre in ((before, -2), (after, 2)):
        assert abs(found["fitted"]["statistics"]["mean"]["value"] - centre) < 0.7
    assert after["fit"]["runs"]["reused"] > 0 and after["other"] == before["other"]
    assert work.calls() - calls == after["fit"]["runs"]["new"] + 32
    assert "Observed and predicted" in (work.results / "report.html").read_text()
