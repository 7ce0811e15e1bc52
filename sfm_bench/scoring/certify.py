"""The certified minimum of any function, by the method that suits it."""

import math
from dataclasses import replace

import numpy as np

from sfm_bench.arrays import Floats, Mask
from sfm_bench.functions.base import SetFunction
from sfm_bench.functions.combine import SetBySet, Sum
from sfm_bench.functions.cut import Cut
from sfm_bench.functions.hypergraph import HypergraphBetween
from sfm_bench.functions.max_flow import minimum_cut
from sfm_bench.functions.modular import Modular
from sfm_bench.functions.rounding import (
    DOUBLE,
    NEGLIGIBLE,
    VAST,
    Rounding,
    differences,
    largest_ordinary,
    negligible,
)
from sfm_bench.functions.shortcuts import is_plain
from sfm_bench.scoring.certificate_search import WarmStart, search
from sfm_bench.scoring.checker import check
from sfm_bench.scoring.optimum import Optimum, centre
from sfm_bench.scoring.submodularity import PAIRS, examine


def certify(
    f: SetFunction,
    *,
    smallest: bool = False,
    warm: WarmStart | None = None,
    pairs: int = PAIRS,
    seed: int = 0,
) -> Optimum:
    """With `smallest`, the set is the least minimiser: the intersection of them all.

    A function that is not submodular by construction is first tested on `pairs` pairs of sets.
    """
    if is_plain(f, Cut) or is_plain(f, Modular) or is_plain(f, HypergraphBetween):
        return _by_structure(f)
    violation, digits = (
        (None, DOUBLE) if f.proven_submodular or not pairs else examine(f, pairs, seed)
    )
    if violation:
        nothing = np.zeros(f.n, bool)
        return Optimum(nothing, f(nothing), -math.inf, False, violation)
    return by_duality(f, smallest, warm, digits)


def smallest_minimiser(f: SetFunction) -> Optimum:
    """`certify`, with the set that every minimiser holds. Unlike its `smallest`, this screens.

    Where a certificate leaves ties open, each element is charged a price. A minimiser of f with
    that charge lies within the smallest minimiser of f, and is that set once the price is low
    enough. So the price is lowered, with the elements found so far fixed, until they
    attain the minimum.
    """
    optimum, held = certify(f), np.zeros(f.n, bool)
    if optimum.smallest or not optimum.certified:
        return optimum
    while (free := optimum.set & ~held).any() and (excess := optimum.gap(f(held))):
        charge = Modular(np.full(free.sum(), excess / free.sum() / 16))
        found = search(Sum([f.contracted(held, ~optimum.set), charge])).set
        held[free] = found if found.any() else True  # else the excess was mere rounding
    return replace(optimum, set=held, smallest=True)


def by_duality(
    f: SetFunction, smallest: bool = False, warm: WarmStart | None = None, digits: float = DOUBLE
) -> Optimum:
    """Search for a certificate, and have it checked."""
    claim = search(f, smallest=smallest, warm=warm, digits=digits)
    rounding, value = Rounding.seen(f, claim.chain, digits), f(claim.set)
    seen = np.append(claim.chain, value)
    if warm:  # a stream has no targets, and its rounds can mostly do without a scale
        allowed = negligible(seen, value, None, rounding.digits)
        if (optimum := check(f, claim.set, claim.stages, allowed, digits)).certified:
            return optimum

    def minimise(weights: Floats) -> Mask:
        return search(Sum([f, Modular(weights)]), digits=rounding.digits).set

    middle = centre(f, claim.set, rounding, differences(seen, rounding.digits), minimise)
    scale = middle - value if middle - value > 16 * rounding.of(value) else None
    allowed = negligible(seen, value, scale, rounding.digits)
    optimum = check(f, claim.set, claim.stages, allowed, digits)
    if rounding.carried and not optimum.certified and optimum.lower > -math.inf:
        # A running sum of gains loses digits at each penalty, which single values do not.
        return by_duality(SetBySet(f), smallest, warm, rounding.digits)
    return replace(optimum, centre=middle)


def _by_structure(f: Cut | Modular | HypergraphBetween) -> Optimum:
    """By max-flow, or by the signs of the weights. Either gives the smallest minimiser."""
    plain = f.network if isinstance(f, HypergraphBetween) else f  # its first n elements are f's

    def minimise(more: Floats) -> tuple[Mask, float]:
        if isinstance(plain, Modular):
            return plain.weights + more < 0, 0.0
        chosen, slack = minimum_cut(plain, np.pad(more, (0, plain.n - f.n)))
        return chosen[: f.n], slack

    best, slack = minimise(np.zeros(f.n))
    terms = np.abs(np.append(plain.weights, plain.capacities if isinstance(plain, Cut) else []))
    value, exact = f(best), Rounding(DOUBLE, 0.0, 0.0, False)
    # The terms are in plain sight here, so no ordinary one can be lost in a penalty's rounding.
    # But a few that most others would swallow, such as sin π, are rounding errors themselves.
    dust = 16 * DOUBLE * np.median(terms[terms > 0]) if slack else 0.0
    ordinary = largest_ordinary(terms[terms > dust], VAST)
    summed = replace(exact, terms=ordinary * math.sqrt(len(terms)))
    middle = centre(f, best, summed, terms, lambda w: minimise(w)[0])
    unit = (
        min(middle - value, ordinary * len(terms))
        if middle - value > 16 * exact.of(value)
        else ordinary
    )
    allowed = max(NEGLIGIBLE * unit, 1e-10 * min(ordinary, 1.0))
    how = "max-flow" if isinstance(plain, Cut) else "the signs of the weights"
    if slack > allowed:
        how = (
            f"max-flow left the bounds {slack:.1e} apart, and only {allowed:.1e} is negligible: "
            "every cut pays a huge capacity, so see whether the hard constraints conflict"
        )
    elif slack:
        how += f", within {slack:.1e}"
    noise = f.checked_rounding and f.checked_rounding + 4 * exact.of(value)
    tolerance = max(min(noise, allowed), slack)
    return Optimum(
        best, value, value - slack, slack <= allowed, how, tolerance, middle, smallest=True
    )
