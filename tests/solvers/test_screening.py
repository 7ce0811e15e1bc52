import itertools

import numpy as np
import pytest
from support import FAMILIES, Counted, all_sets, brute_force, family, penalised, problem

import sfm_bench
from sfm_bench import BenchWarning, BlackBox, Cut, minimize
from sfm_bench.functions.base import Contraction, prefix
from sfm_bench.functions.regions import SplitRegions
from sfm_bench.oracles.channel import Noise, Numbering
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.scoring import checker
from sfm_bench.scoring.certificate_search import search
from sfm_bench.scoring.certify import by_duality, certify
from sfm_bench.scoring.checker import check
from sfm_bench.solvers.screened import min_norm_screened

SCREENED = "min_norm_screened"


def member(name, n, seed):
    if name != "regions":
        return family(name, n, seed)
    labels = np.random.default_rng(seed).integers(3, size=n) * 7
    return SplitRegions(labels, 0.3), lambda m: 0.3 * (labels[m, None] == labels[~m]).sum()


def sides(n, seed):
    """Inside, outside, and four that are free."""
    places = np.random.default_rng(seed).permutation(n)
    return places < seed % (n - 3), places >= seed % (n - 3) + 4


@pytest.mark.parametrize("name", [*FAMILIES, "regions"])
@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_a_contraction_is_the_definition_on_the_free_elements(name, seed):
    (f, definition), (inside, outside) = member(name, 10, seed), sides(10, seed)
    rest = f.contracted(inside, outside)

    def expected(mask):
        whole = inside.copy()
        whole[~(inside | outside)] = mask
        return definition(whole)

    for mask in all_sets(4):
        assert rest(mask) == pytest.approx(expected(mask), abs=1e-9)
    mask, order = np.array([True, False, True, False]), np.array([2, 0, 3, 1])
    chain = [expected(prefix(order, k + 1)) for k in range(4)]
    np.testing.assert_allclose(rest.chain(order), chain, atol=1e-9)
    flips = [expected(mask ^ one) - expected(mask) for one in np.eye(4, dtype=bool)]
    np.testing.assert_allclose(rest.flip_costs(mask), flips, atol=1e-9)
    again = rest.contracted(order == 2, order == 1)
    assert again(np.array([False, True])) == pytest.approx(expected(mask), abs=1e-9)
    assert name in ("logdet", "information") or not isinstance(rest, Contraction)


def test_a_subclass_keeps_its_own_values_when_contracted():
    class Doubled(Cut):
        def value(self, mask):
            return 2 * super().value(mask)

    f = Doubled(3, [0, 1], [1, 2], [1.0, 5.0])
    rest = f.contracted(np.array([True, False, False]), np.array([False, False, True]))
    assert (rest([False]), rest([True])) == (2, 10)


def test_a_contracted_cut_keeps_small_weights_beside_huge_arcs():
    f = Cut(4, [0, 1], [3, 2], [0.25, 1e18], [0.0, 0.1, 0.2, 0.0])
    rest = f.contracted(np.arange(4) == 0, np.arange(4) == 3)
    assert rest.chain([0, 1])[-1] == pytest.approx(0.55, abs=1e-15)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("n", "seed"), [(1, 0), (2, 1), (7, 2)])
def test_it_equals_brute_force(name, n, seed):
    f, definition = family(name, n, seed)
    result, least = minimize(f, solver=SCREENED), brute_force(definition, n)[0]
    assert result.stop == "converged"
    assert [result.value, result.lower_bound] == pytest.approx([least] * 2, abs=1e-8)


class RunningSum(sfm_bench.SetFunction):
    def __init__(self, cut):
        super().__init__(cut.n)
        self._cut = cut

    def value(self, mask):
        return self._cut(mask)

    def chain(self, order):
        return np.diff(self._cut.chain(order), prepend=0.0).cumsum()


@pytest.mark.filterwarnings("ignore:.*stalled")
@pytest.mark.parametrize("form", [lambda f: f, lambda f: BlackBox(f.value, f.n), RunningSum])
@pytest.mark.parametrize(("penalty", "ties"), [(1, False), (1, True), (1e9, False), (1e6, True)])
@pytest.mark.parametrize("kind", ["arcs", "edges", "seeds"])
def test_it_agrees_with_max_flow(form, penalty, ties, kind):
    cut = penalised(40, penalty, 100, kind, ties=ties).cut
    least, result = certify(cut).value, minimize(form(cut), solver=SCREENED)
    assert cut(result.set) == pytest.approx(least, abs=1e-9)
    assert result.lower_bound <= least + 1e-9
    assert result.stop == "converged" or (form is RunningSum and penalty > 1)
    assert by_duality(form(cut)).value == pytest.approx(least, abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*stalled")
@pytest.mark.parametrize("penalty", [1e12, 1e15])
@pytest.mark.parametrize("seed", range(3))
def test_penalties_beyond_floating_point_make_no_false_promise(penalty, seed):
    f = penalised(30, penalty, seed)
    least, result = certify(f.cut).value + 1e-9, minimize(f, 30, SCREENED)
    assert result.lower_bound <= least
    assert result.value <= least or result.stop != "converged"


def steps_of(f, noise=None):
    """Under a shuffle: the steps, the queries after each, the meter, and its records."""
    rng, meter, records = np.random.default_rng(1), Meter(Budget()), []
    numbering = Numbering(rng.permutation(f.n))
    environment = Environment(meter, Extension(), noise, numbering=numbering)
    environment.show(f)
    meter.on_record = lambda values, queries: records.extend(zip(queries, values, strict=True))
    steps = min_norm_screened(Oracle(f.n, environment), rng.random(f.n), rng, tolerance=0)
    return [meter.queries for _ in itertools.islice(steps, 2000)], environment, records


def test_each_query_is_one_call_and_each_record_has_its_exact_number():
    f = penalised(80, 1, 116)
    counted = Counted(f)
    paid, environment, records = steps_of(BlackBox(counted, 80))
    meter, answers = environment.meter, np.array(counted.answers)
    assert meter.queries == len(answers)
    assert np.diff(paid).min() < 40
    new = np.flatnonzero(answers < np.minimum.accumulate(np.append(np.inf, answers))[:-1])
    assert records == list(zip(new + 1, answers[new], strict=True))
    assert new[-1] > paid[np.flatnonzero(np.diff(paid) < 80)[0]]  # one came from a contraction
    assert f(environment.numbering.to_user(meter.best_set)) == meter.best_value == answers.min()


def test_it_takes_fewer_queries_than_the_plain_method():
    f = problem("superpixels")
    plain, screened = minimize(f), minimize(f, solver=SCREENED)
    assert screened.value == pytest.approx(plain.value) and screened.queries < plain.queries / 2


def test_noise_reaches_every_short_chain(monkeypatch):
    noised, add = [], Noise.add
    monkeypatch.setattr(Noise, "add", lambda self, v: noised.append(v.size) or add(self, v))
    paid, environment, _ = steps_of(
        penalised(80, 1, 116).cut, Noise(1e-6, np.random.default_rng(0))
    )
    assert np.diff(paid).min() < 40 and sum(noised) == paid[-1]
    assert environment.meter.best_set is None


def test_a_violation_that_only_short_chains_meet_is_reported():
    f = penalised(80, 1, 116)
    counted, sets = Counted(f), []
    result = minimize(lambda m: sets.append(m) or counted(m), 80, SCREENED)
    whole = result.trace.queries[np.flatnonzero(np.diff(result.trace.queries) < 80)[0]]
    early = {mask.tobytes() for mask in sets[:whole]}
    late = [key for mask in sets[whole:] if (key := mask.tobytes()) not in early]
    with pytest.warns(BenchWarning, match="not submodular"):
        bent = minimize(lambda m: f(m) + 50.0 * (m.tobytes() in late[:20]), 80, SCREENED)
    assert bent.stop != "converged"


@pytest.mark.parametrize("batch", [1, 2**19])
def test_the_checker_needs_every_stage(monkeypatch, batch):
    monkeypatch.setattr(checker, "_BATCH", batch)
    f = problem("superpixels", size=40)
    claimed, (first, *later), _ = search(f)
    assert later and check(f, claimed, [first, *later], 1e-9).certified
    weak = first._replace(orders=list(first.orders)[:1], weights=np.ones(1))
    short = first._replace(weights=first.weights[1:])
    for stages in ([first], later, [weak, *later], [short, *later]):
        assert not check(f, claimed, stages, 1e-9).certified


def test_a_wrong_contraction_certifies_nothing(monkeypatch):
    f, right = problem("superpixels", size=40), SplitRegions.contracted
    least = certify(f).value

    def wrong(self, inside, outside):
        rest = right(self, inside, outside)
        rest._seal(_lead=rest._lead + 200)
        return rest

    monkeypatch.setattr(SplitRegions, "contracted", wrong)
    optimum = certify(f)
    assert not optimum.certified and optimum.lower <= least
