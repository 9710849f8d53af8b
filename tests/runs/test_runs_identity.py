"""What counts as the same model, and which entries are refused."""

import os
import py_compile
import shutil

import pytest
from pydantic import ValidationError

from epibound._runs.errors import ModelError, RunError
from epibound._runs.model import resolve
from epibound._runs.options import ModelOptions, Resources, Rule

RULED = {"y": {"regex": "{number}"}}


@pytest.fixture
def package(project):
    project.write("main.py", "def f(x):\n    from parts import wing\n    return {'y': wing.lift(x)}\n")
    project.write("parts/__init__.py", "")
    project.write("parts/wing.py", "from .air import DENSITY\ndef lift(x): return DENSITY * x\n")
    project.write("parts/air.py", "DENSITY = 2\n")
    project.write("parts/unused.py", "")
    return project


@pytest.mark.parametrize(
    "entry", [{"python": "main.py:f"}, {"command": "python main.py"}, {"command": "x <main.py", "shell": True}]
)
def test_identity_is_content(package, tmp_path, entry):
    first = package.model(**entry)
    moved = shutil.copytree(package.folder, tmp_path / "elsewhere", copy_function=shutil.copy)
    other = ModelOptions.model_validate({"inputs": ["x"], "outputs": ["z"], "timeout": 9, "retries": 2, **entry})
    assert resolve("renamed", other, moved).identity == first.identity
    package.write("parts/unused.py", "# edited")
    first.check_unchanged()
    package.write("parts/air.py", "DENSITY = 3\n")
    assert package.model(**entry).identity != first.identity
    with pytest.raises(RunError, match=r"changed after the study was read.*air.py"):
        first.check_unchanged()


def test_each_part_of_an_entry_counts(package):
    package.write("deck.in", "{x}")
    changes = [
        *({}, {"version": 2}, {"env": {"A": 1}}, {"files": ["parts"]}, {"copy": ["main.py"]}, {"link": ["parts/*.py"]}),
        *({"templates": ["deck.in"]}, {"protocol": "dakota"}, {"inputs": ["x", "t"]}, {"integers": ["x"]}),
        {"protocol": "dakota", "outputs": ["y", "z"]},
        {"protocol": "dakota", "outputs": ["z", "y"]},
    ]
    assert len({package.model(command=["solver"], **change).identity for change in changes}) == len(changes)


def test_a_stale_pyc_is_not_used(package):
    air = package.folder / "parts" / "air.py"
    py_compile.compile(air, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    before = air.stat()
    air.write_text("DENSITY = 3\n")
    os.utime(air, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert package.run(package.model(python="main.py:f"), [1]).columns["y"][0] == 3


def test_a_model_inside_a_package(package):
    package.write("parts/entry.py", "from . import wing\ndef f(x): return {'y': wing.lift(x)}")
    assert package.run(package.model(python="parts/entry.py:f"), [2]).columns["y"][0] == 4


def test_a_hidden_import_is_refused_until_it_is_declared(project):
    project.write("plugin.py", "K = 5")
    body = "try: k = __import__('plugin').K\nexcept ImportError: k = 0\nreturn {'y': k}"
    with pytest.raises(RunError, match=r"plugin.py.*list it under `files`"):
        project.run(project.python(body), [1])
    assert project.run(project.python(body, files=["plugin.py"]), [1]).columns["y"][0] == 5


def test_an_edit_during_a_job_stores_nothing_under_the_old_identity(project):
    data = project.write("k.txt", "1")
    body = f"[ $1 = 2.0 ] && echo 7 > '{data}'\necho y = $(cat k.txt)"
    model = project.script(body, link=["k.txt"])
    with pytest.raises(RunError, match=r"changed.*k.txt"):
        project.run(model, [1, 2, 3])
    assert project.look(model, [1, 2, 3]).missing.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("entry", "key", "words"),
    [
        ({"python": "absent.py:f"}, ("python",), "no file `absent.py`"),
        ({"python": "main.py:g"}, ("python",), "no function `g`; it defines f"),
        ({"python": "bad.py:f"}, ("python",), "bad.py, line 2"),
        ({"python": "main.py:f", "files": ["parts", "gone"]}, ("files", 1), "no file or folder `gone`"),
        ({"python": "main.py:f", "files": ["."]}, ("files", 0), "holds the study itself"),
        ({"command": ["./absent"]}, ("command", 0), "no program"),
        ({"command": ["./main.py"]}, ("command", 0), "chmod"),
        ({"command": ["a", "--x={xx}"]}, ("command", 1), "did you mean `x`"),
        ({"command": ["a", "{x}"], "batch": 5}, ("command", 1), "many points"),
        ({"command": ["a"], "env": {"A": "{q}"}}, ("env", "A"), "`q` is not among"),
        ({"command": ["a"], "templates": ["deck.in"]}, ("templates",), "deck.in, line 2: `{2*x}`"),
        ({"command": ["a"], "protocol": "none", "outputs": RULED}, ("inputs", 0), "never reaches"),
        ({"command": ["a"], "copy": ["main.py"], "link": ["main.py"]}, ("link", 0), "two files"),
    ],
)
def test_resolve_refuses(package, entry, key, words):
    package.write("bad.py", "x = 1\ndef f(:\n")
    package.write("deck.in", "{x}\n{2*x}\n")
    with pytest.raises(ModelError) as caught:
        package.model(**entry)
    assert caught.value.key == key and words in str(caught.value)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({}, "exactly one of `python` and `command`"),
        ({"python": "m.py"}, "model.py:evaluate"),
        ({"python": "m.py:f", "copy": ["a"]}, "`copy` applies only to a `command`"),
        ({"python": "m.py:f", "batch": 5}, "needs `vectorized: true`"),
        ({"python": "m.py:f", "outputs": RULED}, "no rules"),
        ({"command": "a | b"}, "shell: true"),
        ({"command": ["a", {"x": None}]}, "in quotes"),
        ({"command": "a", "vectorized": True}, "only to a Python model"),
        ({"command": "a", "protocol": "none"}, "`y` has none"),
        ({"command": "a", "parameters_format": "aprepro"}, "protocol: dakota"),
        ({"command": "a", "keep": True, "cache": False}, "cache: false"),
        ({"command": "a", "batch": 2, "outputs": RULED}, "cannot go with `batch`"),
        ({"command": "a", "outputs": ["y", "y"]}, "listed twice"),
        ({"command": "a", "outputs": {"y": "out.txt"}}, "a rule is a mapping"),
        ({"command": "a", "outputs": {"y": {"regex": "y"}}}, "exactly one group"),
        ({"command": "a", "outputs": {"y": {"column": 0}}}, "counted from 1"),
        ({"command": "a", "outputs": {"y": {"column": 1, "match": "all"}}}, "only to `regex`"),
        ({"command": "a", "outputs": {"y": {"json": "a", "file": "../b"}}}, "inside the run's own folder"),
    ],
)
def test_options_refuse_with_one_message(entry, words):
    with pytest.raises(ValidationError) as caught:
        ModelOptions.model_validate({"inputs": ["x"], "outputs": ["y"], **entry})
    (error,) = caught.value.errors()
    assert words in error["msg"]


def test_every_option_is_described():
    assert all(
        field.description for schema in (ModelOptions, Resources, Rule) for field in schema.model_fields.values()
    )
