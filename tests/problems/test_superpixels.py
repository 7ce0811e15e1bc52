import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array
from support import CASES, all_sets, config, needs_cases, problem

import sfm_bench
from sfm_bench import Cut, InputError
from sfm_bench.problems.superpixels import slic, superpixels
from sfm_bench.scoring.certify import certify

RNG = np.random.default_rng(5)
UNARY, W1, W2 = 3 * RNG.normal(size=(2, 4)), RNG.random((1, 4)), RNG.random((2, 3))
LABELS = np.array([[1, 1, 5, 5], [1, 2, 2, 5]], np.uint8)


def files(folder, **changed):
    held = {"unary": UNARY.reshape(-1, 1, order="F"), "W1": W1, "W2": W2, "sup_img": LABELS}
    held = {name: array for name, array in (held | changed).items() if array is not None}
    savemat(folder / "r.mat", {"sup_img": held.pop("sup_img")})
    savemat(folder / "w.mat", held)
    return {"path": str(folder / "w.mat"), "regions": str(folder / "r.mat")}


def energy(mask):
    s = mask.reshape(2, 4)
    cut = W1[s[1:] != s[:-1]].sum() + W2[s[:, 1:] != s[:, :-1]].sum()
    pairs = sum(s[k == LABELS].sum() * (~s)[k == LABELS].sum() for k in (1, 2, 5))
    return UNARY[s].sum() - UNARY.clip(max=0).sum() + 0.7 * cut + 0.2 * pairs


def test_files_in_column_order_give_the_formula_and_pixels_in_row_order(tmp_path):
    options = config("problem", "superpixels") | files(tmp_path)
    del options["_target_"]
    built = superpixels(**options | {"smoothness": 0.7, "region_weight": 0.2})
    values = [energy(mask) for mask in all_sets(8)]
    np.testing.assert_allclose([built.function(mask) for mask in all_sets(8)], values)
    best = certify(built.function).set
    table = built.elements.columns(best)
    np.testing.assert_array_equal(table["selected"], all_sets(8)[np.argmin(values)])
    assert (table["element"][5], table["row"][5], table["column"][5]) == (5, 1, 1)
    assert built.picture(best)["kind"] == "image"


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"W1": None}, "needs a file with W1, and this one holds unary, W2"),
        ({"W1": W1[:, :3]}, "W1 is 1 by 3 and W2 is 2 by 3"),
        ({"unary": UNARY.T}, "unary is 4 by 2"),
        ({"sup_img": LABELS.T}, "sup_img is 4 by 2"),
        ({"sup_img": LABELS / 2}, "whole numbers"),
        ({"W2": -W2}, "W2 holds the negative weight"),
        ({"unary": UNARY * np.nan}, "unary holds NaN"),
        ({"W1": W1 * 1j}, "W1 must be a full matrix of real numbers"),
        ({"W1": csc_array(W1)}, "W1 must be a full matrix"),
        ({"sup_img": "text"}, "no array of numbers"),
    ],
)
def test_wrong_contents_are_named(tmp_path, changed, message):
    with pytest.raises(InputError, match=message):
        problem("superpixels", **files(tmp_path, **changed))


def test_wrong_files_and_keys_are_named(tmp_path):
    given, bad = files(tmp_path), tmp_path / "bad.mat"
    whole = (tmp_path / "w.mat").read_bytes()
    for content, message in [
        (b"1,2,3\n" * 50, "MATLAB .mat file"),
        (whole[:-20], "cut short"),
        (whole[:124] + b"\0\2IM" + whole[128:], "MATLAB 7.3"),
    ]:
        bad.write_bytes(content)
        with pytest.raises(InputError, match=message):
            problem("superpixels", **given | {"path": bad})
    for options, message in [
        ({"path": given["path"]}, "both of its files"),
        ({"regions": given["regions"]}, "both of its files"),
        ({"path": given["regions"], "regions": given["path"]}, "this one holds sup_img"),
        (given | {"size": 24}, "only the built-in photograph"),
        ({"size": "big"}, "problem.size"),
        ({"region_weight": -1}, "problem.region_weight"),
    ]:
        with pytest.raises(InputError, match=message):
            problem("superpixels", **options)


def test_regions_follow_an_edge_that_their_first_grid_does_not():
    image = np.zeros((20, 20, 3))
    image[:, 13:] = 1
    labels = slic(image, 4).reshape(20, 20)
    assert len(np.unique(labels)) == 4 and not np.isin(labels[:, 13:], labels[:, :13]).any()


def test_the_photograph_agrees_with_max_flow_on_cliques_and_is_not_trivial():
    f = problem("superpixels")
    grid, regions = f.parts
    one, other = np.nonzero(np.triu(regions._regions[:, None] == regions._regions, 1))
    cliques = Cut(f.n, one, other, np.full(len(one), regions.weight), directed=False)
    parts = (np.concatenate(both) for both in zip(grid.arcs(), cliques.arcs(), strict=True))
    flow, optimum = certify(Cut(f.n, *parts, grid.weights, offset=grid.offset)), certify(f)
    assert optimum.value == pytest.approx(flow.value, abs=1e-9) and 0.1 < flow.set.mean() < 0.9
    assert not np.array_equal(certify(grid).set, optimum.set)
    first, last = f.end_gains()
    assert ((first < 0) | (last > 0)).mean() < 0.05
    for key in (first, last, first + last):
        assert f.chain(np.argsort(key)).min() > optimum.value + 0.1 * optimum.scale


@needs_cases
@pytest.mark.slow
def test_the_second_published_case():
    folder = CASES / "superpixels"
    given = {"path": folder / "001_oct_wts.mat", "regions": folder / "001_oct_p500.mat"}
    f = problem("superpixels", **given, smoothness=0.01, region_weight=0.008)
    assert sfm_bench.minimize(f, solver="min_norm_screened").value == pytest.approx(
        58687.257387, abs=1e-5
    )
