"""A program and a Python function that feed each other, designed in the real workflow."""

import pytest

PROGRAM = '#!/bin/sh\nawk "BEGIN { printf \\"u = %.17g\\", $1 * $2 + 0.5 * $3 }"\n'
FUNCTION = "from tally import count\n\ndef evaluate(u):\n    count('back')\n    return {'v': u / 2}\n"


def test_a_coupled_system_is_designed_and_no_discipline_runs_twice(work):
    (work.folder / "forth.sh").write_text(PROGRAM)
    (work.folder / "forth.sh").chmod(0o755)
    (work.folder / "back.py").write_text(FUNCTION)
    forth = {"command": ["./forth.sh", "{d}", "{e}", "({v})"], "protocol": "none", "inputs": ["d", "e", "v"]}
    work.study |= {
        "inputs": {"d": {"value": 1, "design": [0.5, 4]}, "e": {"value": [1, 2]}},
        "models": {
            "forth": forth | {"outputs": {"u": {"regex": "u = {number}"}}},
            "back": {"python": "back.py:evaluate", "inputs": ["u"], "outputs": ["v"]},
        },
        "coupling": {"start": {"v": 2}},
        "statistics": {"size": {"mean": "d"}, "load": {"mean": "v"}},
        "analyses": {
            "best": {"method": "design", "minimize": "-size", "constraints": ["load <= 2"], "budget": 100},
            "there": {"method": "sampling", "within": ["best", {"e": 2}]},
        },
    }
    assert "best: finished" in work.run()
    best, there = work.summary("best"), work.summary("there")
    # v = 2 d e / 3, so the limit is met at d = 1.5 when e = 2.
    assert best["feasible"] and best["design"]["d"] == pytest.approx(1.5, rel=0.005)
    assert there["statistics"]["load"]["value"] == pytest.approx(best["constraints"]["load <= 2"]["value"])
    assert there["runs"]["new"] == 0 and work.calls("back") == best["discipline_runs"]["back"]
