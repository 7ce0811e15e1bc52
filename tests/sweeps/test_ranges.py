"""Hydra's range(), alone and within its other functions, against Python's range and sorted."""

import itertools

import pytest

from sfm_bench import InputError
from sfm_bench.sweeps.overrides import parse_all
from sfm_bench.sweeps.tuning import _as_distribution


def setting(text):
    return parse_all([f"k={text}"], lambda _: [])[0]


def swept(text):
    return [word.removeprefix("k=") for word in setting(text).words]


@pytest.mark.parametrize("ends", [(4, 13, 4), (13, 4, -4), (0, 9, 3), (1, 4, 1), (2, -6, -3)])
@pytest.mark.parametrize("scale", [1, 10])
def test_a_range_has_pythons_values_whatever_is_around_it(ends, scale):
    values, ends = ([x if scale == 1 else x / scale for x in xs] for xs in (range(*ends), ends))
    inner = "range({},{},{})".format(*ends)
    for text, expected in {
        inner: values,
        f"sort({inner})": sorted(values),
        f"sort({inner},reverse=true)": sorted(values, reverse=True),
        f"sort(sweep=sort({inner},reverse=true))": sorted(values),
        f"sort(shuffle({inner}))": sorted(values),
        f"float(sort(tag(a,{inner}),reverse=true))": sorted(map(float, values), reverse=True),
        f"sort(int(float({inner})))": sorted(map(int, values)),
    }.items():
        assert swept(text) == list(map(str, expected)), text


def test_a_shuffle_keeps_the_values():
    found = list(map(int, swept("int(shuffle(sort(range(1,90,4),reverse=true)))")))
    assert sorted(found) == list(range(1, 90, 4)) and found != sorted(found, reverse=True)


@pytest.mark.parametrize(
    "text", ["sort(range(1,5,-1))", "range(1,3),5", "range(0,nan)", "range(inf)", "range(a)"]
)
def test_what_lists_nothing_is_refused(text):
    with pytest.raises(InputError, match="range"):
        setting(text)


def test_optuna_is_given_the_same_values():
    texts = ["sort(range(4,13,4),reverse=true)", "range(12,3,-4)", "shuffle(range(4,13,4))"]
    for text, grid in [*itertools.product(texts, [False, True]), ("range(4,13,4)", True)]:
        assert sorted(map(int, _as_distribution(setting(text), grid)[2:].split(","))) == [4, 8, 12]
    assert len({_as_distribution(setting("shuffle(range(30))"), False) for _ in range(2)}) == 1


def test_optunas_grid_has_both_ends_of_an_interval():
    for text in ("int(interval(1,4))", "tag(log,int(interval(1,4)))"):
        assert _as_distribution(setting(text), True) == "k=1,2,3,4"
        assert _as_distribution(setting(text), False) == f"k={text}"
    with pytest.raises(InputError, match="give a list or a range"):
        _as_distribution(setting("interval(1,4)"), True)
