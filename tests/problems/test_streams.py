"""The streams of the online suite are what their configs say."""

import numpy as np
import pytest
from support import all_sets, family, problem

from sfm_bench import InputError
from sfm_bench.functions.tilted import Tilted

FIELDS = "waves_cut walk_coverage jumps_hypergraph spells_logdet mixed_matroid"


def field(f):
    """Each element's first gain: the round's weights, plus a constant."""
    return f.flip_costs(np.zeros(f.n, bool))


def fields(stream):
    return np.array([field(stream.expected(k)) for k in range(stream.rounds)])


def test_a_sum_of_tilted_functions_keeps_to_its_definition():
    (g, definition), (u, w) = family("coverage", 5, 0), np.random.default_rng(0).normal(size=(2, 5))
    total, order = Tilted(g, u).plus(Tilted(g, w)), np.array([3, 0, 4, 1, 2])

    def literal(mask):
        return 2 * definition(mask) + (u + w) @ mask

    for mask in all_sets(5):
        assert total(mask) == pytest.approx(literal(mask))
        flips = [literal(mask ^ one) - literal(mask) for one in np.eye(5, dtype=bool)]
        assert total.flip_costs(mask) == pytest.approx(flips)
    prefixes = [np.isin(range(5), order[: size + 1]) for size in range(5)]
    assert total.chain(order) == pytest.approx([literal(mask) for mask in prefixes])
    assert Tilted(g, u).plus(Tilted(family("coverage", 5, 1)[0], w)) is None


@pytest.mark.parametrize("name", [*FIELDS.split(), "digits_ink", "panning_photo"])
def test_rounds_repeat_in_any_order_and_their_noise_has_mean_zero(name):
    stream, again = (problem(name, 100, 200) for _ in range(2))
    seen = np.array([field(stream.function(k)) for k in range(200)])
    for k in (199, 0, 57.5):
        np.testing.assert_array_equal(field(again.function(k)), seen[int(k)])
        assert again.function(k)(np.ones(stream.n, bool)) == pytest.approx(0, abs=1e-9)
    noise = seen - fields(stream)
    errors = noise.mean(axis=0) / noise.std(axis=0) * np.sqrt(200)
    assert 0.5 < np.mean(errors**2) < 2


def test_only_the_shaking_stream_moves_within_a_round():
    for name, moves in (("shaking_logdet", True), ("waves_cut", False)):
        stream = problem(name, 100, 5)
        assert (field(stream.function(2)) != field(stream.function(2.5))).any() == moves


def test_the_signals_move_as_stated():
    def changed(name, **options):
        return np.diff(fields(problem(name, 100, 80, n=8, **options)), axis=0).any(axis=1)

    assert changed("jumps_hypergraph", switches=3).sum() == 3
    assert changed("spells_logdet").tolist() == [k // 20 % 2 == 1 for k in range(1, 80)]
    weekly = fields(problem("weekly_coverage", 100, 30, memory=1e15))
    np.testing.assert_allclose(weekly[7:], weekly[:-7], atol=1e-4)
    assert np.abs(weekly[1] - weekly[0]).max() > 1
    walk = fields(problem("calm_cut", 100, 1000, memory=5))
    walk -= walk.mean(axis=0)
    assert (walk[5:] * walk[:-5]).mean() / walk.var() == pytest.approx(np.exp(-1), abs=0.05)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("waves_cut", "family", "tree"),
        ("waves_cut", "spread", -1),
        ("mixed_matroid", "shortest", 1000),
        ("weekly_coverage", "period", 1),
        ("digits_ink", "stay", 0),
        ("panning_photo", "size", 500),
    ],
)
def test_a_wrong_key_is_named(name, key, value):
    with pytest.raises(InputError, match=f"problem.{key}"):
        problem(name, 0, 10, **{key: value})
