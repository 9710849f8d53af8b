"""External programs: templates, kept files, batches, and Dakota's drivers."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from epibound._runs.errors import RunError
from epibound._runs.storage import maintenance

SOLVER = """
read -r _ x < deck.in
printf 't v\\n0 %s\\n1 2.5D0\\n' "$x" > wave.txt
echo '{"mass": {"total": 7}}' > summary.json
echo "peak = $x"
"""
PEAK = {"regex": "peak = {number}"}
WAVE = {"file": "wave.txt", "column": "v"}
MASS = {"file": "summary.json", "json": "mass.total"}


@pytest.fixture
def solver(project):
    project.write("deck.in.template", "load {x}\n")
    return lambda outputs, **more: project.script(SOLVER, templates=["deck.in.template"], outputs=outputs, **more)


def test_a_templated_program_needs_no_wrapper(project, solver):
    model = solver({"peak": PEAK, "wave": WAVE, "end": {**WAVE, "row": "last"}, "mass": MASS})
    assert project.look(model, [0.1]).columns["wave"].tolist() == [None]
    found = project.run(model, [0.1 + 0.2]).columns
    assert [found[name][0] for name in ("peak", "end", "mass")] == [0.1 + 0.2, 2.5, 7]
    assert found["wave"][0].tolist() == [0.1 + 0.2, 2.5]


def test_kept_files_answer_new_rules(project, solver):
    project.run(solver({"y": PEAK}, keep=["*.txt"]), [1, 2])
    found = project.run(solver({"y": {**WAVE, "row": "last"}, "peak": PEAK}, keep=["*.txt"]), [1, 2])
    assert found.columns["y"].tolist() == [2.5, 2.5] and found.columns["peak"].tolist() == [1, 2]
    assert project.look(solver({"y": PEAK}), [1, 2]).columns["y"].tolist() == [1, 2]
    assert project.calls() == 2
    assert project.run(solver({"y": MASS}, keep=["*.txt"]), [1]).columns["y"][0] == 7
    assert project.calls() == 3


def test_a_wrong_rule_costs_no_second_run(project, solver):
    with pytest.raises(RunError, match="nothing matches"):
        project.run(solver({"y": {"regex": "peek = {number}"}}, keep=True, give_up_after=2), [1, 2])
    assert project.run(solver({"y": MASS}, keep=True), [1, 2]).columns["y"].tolist() == [7, 7]
    assert project.calls() == 2


def test_damaged_kept_files_are_not_read(project, solver):
    project.run(solver({"y": PEAK}, keep=True), [1])
    project.files("kept/*/files/wave.txt")[0].write_text("t v\n0 1\n")
    assert len(maintenance.verify(project.store).damage) == 1
    assert project.run(solver({"wave": WAVE}, keep=True), [1]).columns["wave"][0].tolist() == [1, 2.5]


def test_retrying_calls_the_solver_when_the_kept_files_never_gave_a_result(project):
    model = project.script('mkdir "$TALLY.once" && echo no licence || echo y = 1', keep=True)
    assert project.run(model, [1]).failures[0].kind == "unreadable"
    project.store.retry_failed(model)
    assert project.run(model, [1]).columns["y"][0] == 1


def test_the_run_folder_arguments_and_environment(project):
    project.write("mesh/size", "10")
    project.write("material", "200")
    project.write("extra", "3000")
    project.write("out.txt", "left over from a run by hand")
    body = """
    [ "$1" = '$HOME; *' ] && [ $# = 4 ] && [ -L mesh ] && [ ! -L material ] && [ "$3" = out.txt ] || exit 1
    echo $(( $(cat mesh/size) + $(cat material) + $(cat "${2#--in=}") + N + $4 )) > "$3"
    echo 0 > material
    """
    model = project.script(
        body,
        command=["./run.sh", "$HOME; *", "--in=extra", "out.txt", "{CORES}"],
        link=["mesh"],
        copy=["material"],
        env={"N": "{x:d}"},
        outputs={"y": {"file": "out.txt", "column": 1, "row": 1}},
    )
    assert project.run(model, [1, 2]).columns["y"].tolist() == [3212, 3213]


def test_a_shell_line(project):
    project.write("scale.awk", "{ print $1 * 2 }")
    line = "echo {x} | awk -f scale.awk > out"
    model = project.model(
        command=line, shell=True, protocol="none", outputs={"y": {"file": "out", "regex": "{number}"}}
    )
    assert project.run(model, [4]).columns["y"][0] == 8


def test_a_json_batch(project):
    project.write(
        "many.py",
        """
        import json, os, sys
        print("m", file=open(os.environ["TALLY"], "a"))
        xs = [point["x"] for point in json.load(open(sys.argv[1]))]
        assert 6 not in xs
        json.dump([None if x == 1 else {"y": -x} for x in xs], open(sys.argv[2], "w"))
        """,
    )
    found = project.run(project.model(command=[sys.executable, "-S", "many.py"], batch=4), range(8), cores=2)
    np.testing.assert_array_equal(found.columns["y"], [0, np.nan, -2, -3, -4, -5, np.nan, -7])
    assert project.calls() == 6


def test_a_dakota_batch(project):
    body = """awk '$2 == "x" { print "#"; print ($1 == 2 ? "FAIL" : $1 * 3) }' "$1" > "$2" """
    found = project.run(project.script(body, protocol="dakota", batch=10), [1, 2, 3])
    np.testing.assert_array_equal(found.columns["y"], [3, np.nan, 9])
    assert project.calls() == 1


def test_dakotas_habits(project):
    project.write("helper", 'echo 1.5D+02 y > "$DAKOTA_RESULTS_FILE"', executable=True)
    project.write("driver", '[ $# = 1 ] && [ "$1" = "$DAKOTA_PARAMETERS_FILE" ] && helper\nexit 3', executable=True)
    model = project.model(command="driver {PARAMETERS}", protocol="dakota", verbatim=True, parameters_file="p.in")
    assert project.run(model, [1]).columns["y"][0] == 150
    assert project.run(project.script("exit 3", protocol="dakota"), [1]).failures[0].kind == "crash"


DRIVER = """
import json, os, re, shutil, sys
content = open(sys.argv[1]).read()
if content.startswith("{"):
    load, gap = (variable["value"] for variable in json.loads(content)["variables"])
else:
    load, gap = (float(re.search(r"-?\\d\\.\\d+e[-+]\\d+", line)[0]) for line in content.splitlines()[1:3])
shutil.copy(sys.argv[1], os.path.join(os.environ["SEEN"], repr(load)))
open(sys.argv[2], "w").write(f"{load / 3 + gap!r} stress\\n{load * gap!r} sag\\n")
"""


@pytest.mark.parametrize("form", ["standard", "aprepro", "json"])
def test_a_driver_gives_the_same_under_real_dakota(project, monkeypatch, form):
    program = shutil.which("dakota", path=str(Path(sys.executable).parent)) or shutil.which("dakota")
    if program is None and not os.environ.get("CI"):
        pytest.skip("Dakota is not installed")
    project.write("driver.py", f"#!{sys.executable} -S" + DRIVER, executable=True)
    project.write(
        "deck.in",
        f"""
        environment tabular_data output_precision 16
        method list_parameter_study list_of_points 1.5 -0.002 7.25 1e-30
        variables continuous_design 2 descriptors 'load' 'gap'
        interface fork analysis_drivers 'driver.py' parameters_format {form} work_directory
        responses response_functions 2 descriptors 'stress' 'sag' no_gradients no_hessians
        """,
    )
    theirs, ours = project.folder / "theirs", project.folder / "ours"
    theirs.mkdir()
    ours.mkdir()
    monkeypatch.setenv("SEEN", str(theirs))
    subprocess.run([program, "-i", "deck.in"], cwd=project.folder, check=True, capture_output=True)
    table = np.loadtxt(project.folder / "dakota_tabular.dat", skiprows=1, usecols=(2, 3, 4, 5))
    monkeypatch.setenv("SEEN", str(ours))
    entry = {"inputs": ["load", "gap"], "outputs": ["stress", "sag"], "parameters_format": form}
    found = project.run(
        project.model(command="driver.py", protocol="dakota", **entry), {"load": table[:, 0], "gap": table[:, 1]}
    )
    np.testing.assert_allclose(np.column_stack(list(found.columns.values())), table[:, 2:], rtol=1e-15)
    parse = json.loads if form == "json" else str
    assert parse((ours / "1.5").read_text()) == parse((theirs / "1.5").read_text())
