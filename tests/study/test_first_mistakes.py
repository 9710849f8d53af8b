"""Mistakes in wrapping a model: each is met by `check` if it can be, and otherwise by a message with its cure."""

import json

import pytest
from support import normal, summary_of

from epibound._cli import main
from epibound._runs.errors import RunError

FILES = {
    "model.py": "import math\n\ndef f(x, scale=1):\n    return {'y': math.sqrt(abs(x))}\n\ndef g(x, z):\n    pass\n",
    "deck.tpl": "{x}\n",
    "table.csv": "1\n",
}
RULE = {"y": {"regex": "y = {number}"}}


def write(folder, model):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    study = {"inputs": {"x": normal(), "w": normal()}, "models": {"m": {"inputs": ["x"], "outputs": ["y"]} | model}}
    study |= {"statistics": {"s": {"mean": "y"}}, "analyses": {"only": {"method": "sampling", "samples": 16}}}
    (folder / "study.yaml").write_text(json.dumps(study, indent=1))
    return folder / "study.yaml"


def shell(line):
    return {"command": line, "shell": True, "templates": {"deck": "deck.tpl"}, "outputs": RULE}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"python": "model.py:f", "inputs": ["x", "w"]}, "models.m.inputs: f(x, scale) has no argument `w`"),
        ({"python": "model.py:g"}, "g(x, z) needs `z`"),
        ({"command": ["python3", "modle.py"]}, "there is no script `modle.py`"),
        ({"command": "true", "templates": {"deck.tpl": "deck"}, "outputs": RULE}, "as in {deck: deck.tpl}"),
        (shell("true") | {"outputs": {"y": {"regex": "y (m) = {number}"}}}, r"`\(` and `\)` for brackets"),
        (shell("true") | {"outputs": {"y": {"column": 1}}}, "statistics.s: y is a series"),
    ],
)
def test_check_meets_it(tmp_path, capsys, model, words):
    assert main(["check", str(write(tmp_path, model))]) == 1
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"python": "model.py:f", "vectorized": True}, "each input is an array"),
        (shell("cat tab$(echo le).csv"), r"add `copy: \[table.csv\]`"),
        (shell("echo y = 1 > out.txt"), "it is empty. To read out.txt, add `file`"),
        (shell("echo start; echo ERROR 31"), "its last line is `ERROR 31`"),
    ],
)
def test_the_first_runs_meet_it(tmp_path, model, words):
    with pytest.raises(RunError, match=words):
        summary_of(write(tmp_path, model))


def test_check_says_what_set_the_stored_runs_aside(tmp_path, capsys, monkeypatch):
    def warnings(model):
        (tmp_path / "study.yaml").write_text(json.dumps(study | {"models": {"m": study["models"]["m"] | model}}))
        assert main(["check", "study.yaml"]) == 0
        return [line for line in capsys.readouterr().out.splitlines() if "has changed" in line]

    monkeypatch.chdir(tmp_path)
    summary_of(path := write(tmp_path, shell("echo y = $(cat deck)")))
    study = json.loads(path.read_text())
    assert not warnings({"timeout": 5})
    assert "(version)" in warnings({"version": "2"})[0]
    assert "(outputs)" in warnings({"outputs": {"y": {"regex": "= {number}"}}})[0]
    (tmp_path / "deck.tpl").write_text("{x}\n\n")
    assert "(deck.tpl)" in warnings({})[0]
