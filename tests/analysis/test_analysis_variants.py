import json

import pandas as pd

from sfm_bench.analysis.variants import label_variants, natural_key


def run(problem=None, solver=None, columns=None, **rest):
    config = {
        "problem": {"name": "cut", **(problem or {})},
        "solver": {"name": "zo", "online": False, **(solver or {})},
        "extension": {"name": "exact", "_target_": "sfm_bench.oracles.views.Extension"},
        "noise": 0.0,
        "draw": 0,
        **rest,
    }
    return {
        "problem": config["problem"]["name"],
        "solver": config["solver"]["name"],
        "config": json.dumps(config),
        "inputs": "{}",
        "online": False,
        "code": "c",
        "package_code": "p",
        **(columns or {}),
    }


def labels(*rows, **options):
    frame = label_variants(pd.DataFrame(rows), **options)
    return list(frame["problem_label"]), list(frame["solver_label"])


def test_only_differing_parameters_are_shown():
    assert labels(
        run({"n": 5, "p": 1}, {"step": 0.1, "mu": 1}),
        run({"n": 5, "p": 1}, {"step": 0.10000001, "mu": 1}),
        run({"n": 9, "p": 1}, {"name": "mnp", "step": 3}),
    ) == (["cut (n=5)", "cut (n=5)", "cut (n=9)"], ["zo (step=0.1)", "zo (step=0.10000001)", "mnp"])


def test_a_solver_tuned_for_each_problem_keeps_one_label():
    assert labels(run({"n": 5}, {"step": 1}), run({"n": 9}, {"step": 2}))[1] == ["zo", "zo"]


def test_noise_is_the_problems_and_extension_and_draw_are_the_solvers():
    taylor = {"name": "taylor", "_target_": "sfm_bench.oracles.taylor.Taylor", "order": 2}
    assert labels(run(), run(noise=0.5), run(extension=taylor), run(draw=1)) == (
        ["cut", "cut (noise=0.5)", "cut", "cut"],
        ["zo", "zo", "zo (extension=taylor)", "zo (draw=1)"],
    )


def test_a_budget_splits_solvers_offline_and_problems_online():
    def pair(online):
        return [run(budget={"iterations": k}, columns={"online": online}) for k in (10, 20)]

    assert labels(*pair(False)) == (
        ["cut", "cut"],
        ["zo (budget.iterations=10)", "zo (budget.iterations=20)"],
    )
    assert labels(*pair(True)) == (["cut (rounds=10)", "cut (rounds=20)"], ["zo", "zo"])
    assert labels(*pair(True), ignore=["rounds"])[0] == ["cut", "cut"]


def test_a_files_digest_is_shown_only_where_its_name_is_not_enough():
    def file(name, digest):
        return run({"path": name}, columns={"inputs": json.dumps({"problem.path": digest})})

    assert labels(file("a", "11"), file("b", "22"))[0] == ["cut (path=a)", "cut (path=b)"]
    assert labels(file("a", "11"), file("a", "22"))[0] == [
        "cut (path=a, path.sha256=11)",
        "cut (path=a, path.sha256=22)",
    ]


def test_versions_are_split_but_different_user_solvers_are_no_mix():
    mine = {"name": "mine"}
    assert labels(run(), run(solver=mine, columns={"code": "d"}))[1] == ["zo", "mine"]
    assert labels(run(), run(columns={"code": "d"}))[1] == ["zo (code=c)", "zo (code=d)"]
    assert labels(run(), run(solver=mine, columns={"code": "d", "package_code": "q"}))[1] == [
        "zo (code=p)",
        "mine (code=q)",
    ]


def test_labels_sort_by_the_numbers_in_them():
    ordered = ["a (mu=1e-05)", "a (mu=0.001)", "a (mu=20)", "a (mu=100)", "b"]
    assert sorted([ordered[i] for i in (3, 4, 1, 2, 0)], key=natural_key) == ordered
