"""The store's files: their format, damage to them, and several processes at once."""

import hashlib
import struct
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epibound._runs.errors import RunError
from epibound._runs.evaluator import Evaluator
from epibound._runs.graph import Graph
from epibound._runs.records import KEY, first_rows, keys_of
from epibound._runs.storage import journal, maintenance
from epibound._runs.storage.store import Store
from epibound._runs.storage.writer import adopt

QUICK = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
PAYLOADS = st.lists(st.binary(min_size=1, max_size=40), min_size=1, max_size=6)
DOUBLE = "return {'y': 2 * x}"


@QUICK
@given(NUMBERS, NUMBERS)
def test_the_key_is_as_documented(a, b):
    expected = hashlib.blake2b(struct.pack("<2d", a + 0.0, b + 0.0), digest_size=16).digest()
    assert keys_of({"b": np.array([b]), "a": np.array([a])}).tobytes() == expected


def test_keys_that_share_a_half_or_end_in_zeros_stay_apart():
    keys = [bytes([a] * 8 + [b] + [0] * 7) for a in (255, 0, 7) for b in range(40)] * 2
    assert [keys[row] for row in first_rows(np.frombuffer(b"".join(keys), KEY))] == sorted(set(keys))


@QUICK
@given(PAYLOADS, st.data())
def test_a_torn_journal_keeps_every_whole_frame(payloads, data):
    frames = [journal.frame(payload) for payload in payloads]
    cut = data.draw(st.integers(0, sum(map(len, frames))))
    whole = int((np.cumsum([len(frame) for frame in frames]) <= cut).sum())
    found = journal.scan(b"".join(frames)[:cut])
    assert found.payloads == payloads[:whole] and not found.damaged
    assert found.end == sum(map(len, frames[:whole]))


@QUICK
@given(PAYLOADS, st.data())
def test_a_flipped_bit_loses_one_frame_and_is_noticed(payloads, data):
    frames = [bytearray(journal.frame(payload)) for payload in payloads]
    hit = data.draw(st.integers(0, len(frames) - 1))
    frames[hit][data.draw(st.integers(0, len(frames[hit]) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    found = journal.scan(b"".join(frames))
    assert found.payloads == payloads[:hit] + payloads[hit + 1 :] and found.damaged


@settings(QUICK, max_examples=20)
@given(
    st.lists(st.tuples(st.dictionaries(NUMBERS, st.lists(NUMBERS, min_size=1), min_size=1), st.booleans()), max_size=4)
)
def test_the_store_behaves_like_a_dictionary(project, steps):
    model = project.python(DOUBLE)
    with tempfile.TemporaryDirectory() as folder:
        store, expected = Store(folder), {}
        for runs, compact in steps:
            assert store.add(model, {"x": list(runs)}, {"y": list(runs.values())}) == len(runs.keys() - expected.keys())
            expected = runs | expected
            if compact:
                maintenance.compact(Store(folder))
        for reader in (store, Store(folder)):
            found = project.look(model, list(expected), reader)
            assert [series.tolist() for series in found.columns["y"]] == list(expected.values())
        exported = maintenance.export(store, model)
        assert {x: y.tolist() for x, y in zip(exported["x"], exported["y"], strict=True)} == expected


def test_the_documented_reader_needs_only_h5py(project, monkeypatch):
    model = project.python("return {'y': 2 * x, 'wave': [x] * int(x)}")
    project.run(model, [1, 3])
    manual = (Path(__file__).parents[2] / "docs" / "store.md").read_text()
    (code,) = [block.split("```")[0] for block in manual.split("```python\n") if block.startswith("import h5py")]
    monkeypatch.chdir(project.folder)
    names = {}
    exec(code, names)
    assert names["y"].tolist() == [2, 6] and [wave.tolist() for wave in names["waves"]] == [[1], [3, 3, 3]]


@pytest.mark.parametrize("harm", [lambda data: data[: len(data) // 2], lambda data: data[:-1] + b"?", lambda _: b""])
def test_a_damaged_shard_is_named_and_its_runs_are_made_again(project, harm):
    model = project.python(DOUBLE)
    project.store.add(model, {"x": [1, 2]}, {"y": [2, 4]})
    (shard,) = project.files("shards/*")
    project.store.add(model, {"x": [3]}, {"y": [6]})
    shard.write_bytes(harm(shard.read_bytes()))
    store = project.store
    assert project.look(model, [1, 2, 3], store).missing.tolist() == [True, True, False]
    assert len(store.damage) == 1 and str(shard) in store.damage[0]
    assert maintenance.verify(project.store).damage == store.damage
    assert project.run(model, [1, 2, 3]).columns["y"].tolist() == [2, 4, 6] and project.calls() == 2
    assert [path.name for path in maintenance.compact(project.store).set_aside] == [shard.name]
    assert maintenance.verify(project.store) == maintenance.Verification(files=1, runs=3, damage=[])


def test_a_corrupt_journal_is_named_and_salvaged(project):
    model = project.python("if x == 3: time.sleep(60)\nreturn {'y': x}")
    child = project.spawn(model, range(4))
    project.until(lambda: project.calls() == 4)
    status = maintenance.status(project.store, model)
    assert (status.runs, status.writers, status.shards) == (3, 1, 0)
    child.kill()
    child.wait()
    (path,) = project.files("journals/*")
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    store = project.store
    assert (
        project.look(model, range(3), store).missing.tolist() == [False, True, False] and path.name in store.damage[0]
    )
    assert len(maintenance.compact(store).set_aside) == 1
    assert maintenance.verify(project.store) == maintenance.Verification(files=1, runs=2, damage=[])


def test_two_writers_and_a_compactor(project):
    model = project.python("time.sleep(0.002); return {'y': 2 * x}")
    children = [project.spawn(model, range(200)), project.spawn(model, range(300, 100, -1))]
    reader, seen = project.store, 0
    while any(child.poll() is None for child in children):
        folder = reader.folder(model)
        for name in folder.journal_names():  # As if their writers had been taken for dead.
            adopt(folder, name)
        maintenance.compact(project.store)
        before, seen = seen, maintenance.status(reader, model).runs
        assert seen >= before
    assert [child.returncode for child in children] == [0, 0]
    assert project.look(model, range(301)).columns["y"].tolist() == list(range(0, 602, 2))
    assert not reader.damage


def test_compaction_leaves_a_live_journal_and_keeps_failures(project):
    model = project.python("return {'y': 1 / x}")
    project.run(model, [0])
    project.run(model, [1])
    with Evaluator(project.store, Graph([model])) as evaluator:
        evaluator.evaluate({"x": np.array([2.0])})
        done = maintenance.compact(project.store)
        assert (done.files_before, done.files_after) == (3, 2)
        assert evaluator.evaluate({"x": np.arange(4.0)}).failed.tolist() == [True, False, False, False]
    status = maintenance.status(project.store, model)
    assert (status.runs, status.failed, status.writers, project.calls()) == (3, {"crash": 1}, 0, 4)
    assert maintenance.stored_models(project.store) == {model.identity: "m"}


def test_a_long_job_skips_what_another_has_stored(project):
    model = project.python(
        "while x == 0 and not os.path.exists('go'): time.sleep(0.01)\ntime.sleep(0.4)\nreturn {'y': x}"
    )
    child = project.spawn(model, range(30))
    project.until(project.calls)
    project.store.add(model, {"x": range(1, 30)}, {"y": range(1, 30)})
    (project.folder / "go").touch()
    assert child.wait() == 0 and project.calls() < 8


def test_importing(project):
    model, store = project.python(DOUBLE), project.store
    assert store.add(model, {"x": [1, 2, 1]}, {"y": [5, np.nan, 5]}) == 2
    assert store.add(model, {"x": [1, 2]}, {"y": [6, np.nan]}) == 0
    assert store.typical_seconds(model) is None
    found = project.run(model, [1, 2, 3])
    assert found.columns["y"][0] == 5 and found.failed[1] and project.calls() == 1
    assert store.typical_seconds(model) > 0
    assert store.add(model, {"x": [2]}, {"y": [4]}) == 1 and not project.look(model, [2]).failed[0]
    with pytest.raises(RunError, match="no column `y`"):
        store.add(model, {"x": [1]}, {})


def test_a_shard_open_in_a_notebook_hinders_nothing(project):
    model = project.python(DOUBLE)
    for x in (1, 2):
        project.store.add(model, {"x": [x]}, {"y": [x]})
    with h5py.File(project.files("shards/*")[0]) as file:
        assert maintenance.compact(project.store).files_after == 1
        assert len(file["keys"]) == 1


def test_a_newer_format_is_refused(project):
    project.store.ensure()
    (project.store_path / "format.json").write_text('{"format": 99}')
    with pytest.raises(RunError, match="format 99"):
        Store(project.store_path)
