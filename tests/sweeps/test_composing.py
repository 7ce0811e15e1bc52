"""Composing: the errors that callers can act on, and the user's files beside ours."""

import pickle

import pytest

from sfm_bench import errors
from sfm_bench.sweeps.plan import make_plan


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.yaml").write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("line", "kind", "fields"),
    [
        ("solver.stp=1", errors.UnknownKey, {"key": "solver.stp"}),
        ("+sedes=1", errors.UnknownKey, {"key": "sedes"}),
        ("solver=spsa,mine", errors.UnknownChoice, {"group": "solver", "name": "mine"}),
        ("problem=dimacs", errors.MissingValue, {"key": "problem.path"}),
        ("problem=needy", errors.MissingValue, {"key": "problem.n"}),
        ("problem=iwata solver=online_zo", errors.NothingToRun, {}),
    ],
)
def test_an_error_says_in_its_fields_what_is_wrong(tmp_path, monkeypatch, line, kind, fields):
    monkeypatch.chdir(write(tmp_path, {"problem/needy": "_target_: a.b\nn: ???"}))
    with pytest.raises(kind) as caught:
        make_plan(line.split(), tmp_path, "")
    error = pickle.loads(pickle.dumps(caught.value))
    assert type(error) is kind and str(error) == str(caught.value)
    assert fields.items() <= vars(error).items()
    if kind is errors.NothingToRun:
        assert len(error.reasons) == 1 and "online_zo" in error.reasons[0]
