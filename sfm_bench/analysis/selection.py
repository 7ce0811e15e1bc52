"""Which of the stored runs a comparison uses, and the names that a reader gives them."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from sfm_bench.analysis.variants import (
    SIDES,
    VARIANT,
    Label,
    label_parts,
    label_variants,
    mark_given,
    shipped,
    with_labels,
)
from sfm_bench.errors import InputError, suggest
from sfm_bench.store.schema import PAID_ROUNDING
from sfm_bench.store.versions import rounded_for_free, same_instance, stored_settings
from sfm_bench.wording import counted, listed


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs with the labels that a report gives them."""
    return mark_given(label_variants(runs))


def newest_versions(runs: pd.DataFrame) -> pd.DataFrame:
    """For each config and input files, the runs of the code that ran it last. Shipped runs stay."""
    by_age = runs[~shipped(runs)].sort_values(["created", "code"])
    settings = by_age["config"].map(lambda text: repr(sorted(stored_settings(text).items())))
    newest = by_age.groupby([settings, "inputs"])["code"].transform("last")
    return runs[(runs["code"] == newest.reindex(runs.index)) | shipped(runs)]


def without_repeats(runs: pd.DataFrame) -> pd.DataFrame:
    """One labelled run per variant and seed: a finished one if there is one, and the newest.

    Repeats come from configs that are spelt differently and mean the same, like 1 and 1.0.
    """
    by_merit = runs.assign(finished=runs["status"] == "ok").sort_values(["finished", "created"])
    return runs[~by_merit.duplicated([*VARIANT, "seed"], keep="last").reindex(runs.index)]


def on_other_functions(runs: pd.DataFrame) -> pd.Series:
    """Which labelled runs had another function than the newest run of their problem and seed.

    A solver's runs from one command go together, so that none is ranked on a few lucky seeds.
    """
    known = runs[(runs["status"] == "ok") & runs["certified"]].sort_values("created")
    rounds = known["iterations"].where(known["online"], 0)  # the optimum is that of the last
    instances = known.groupby([known["problem_label"], known["seed"], rounds])
    newest = instances[["n", "optimum", "scale", "coin_regret"]].transform("last")
    coin = known["coin_regret"]  # which every round of a stream adds to
    moved = (coin - newest["coin_regret"]).abs() > 1e-5 * coin.abs()
    differs = (moved | ~same_instance(known, newest)).reindex(runs.index, fill_value=False)
    return differs.groupby([runs[key] for key in (*VARIANT, "command_id")]).transform("any")


def left_out_for_change(runs: pd.DataFrame) -> str:
    """What to tell a reader of the runs that are `on_other_functions`."""
    return (
        f"Left out: {counted(len(runs), 'run')} of {listed(runs['solver_label'])}, since the "
        f"function changed after they were made, on {listed(runs['problem_label'])}. "
        "Run them again."
    )


def beside_paid_rounding(runs: pd.DataFrame) -> pd.Series:
    """Which labelled runs were `rounded_for_free`, on a problem where another run has paid."""
    paid = (runs["scoring"] == PAID_ROUNDING).groupby(runs["problem_label"]).transform("any")
    return rounded_for_free(runs) & paid


def left_out_for_rounding(runs: pd.DataFrame) -> str:
    """What to tell a reader of the runs that are `beside_paid_rounding`."""
    return (
        f"Left out: {counted(len(runs), 'run')} of {listed(runs['solver_label'])}, which an "
        "earlier version rounded for free, while newer runs have paid. Run them again."
    )


def chosen(runs: pd.DataFrame, side: str, names: Collection[str] | None) -> pd.Series:
    """Which labelled runs have one of these names or whole labels; all of them for None."""
    if names is None:
        return pd.Series(True, runs.index)
    names = [names] if isinstance(names, str) else list(names)
    if not names:
        raise InputError(f"name at least one {side}")
    spellings = _spellings(runs, side)
    known = set().union(*spellings.values())
    for name in names:
        if name not in known:
            raise InputError(f"these runs have no {side} {name!r}: {suggest(str(name), known)}")
    kept = [label for label, own in spellings.items() if own.intersection(names)]
    return runs[f"{side}_label"].isin(kept)


def new_labels(runs: pd.DataFrame, texts: Mapping[str, str]) -> dict[str, dict[str, Label]]:
    """For each side, what each label becomes.

    The text for a name replaces that name in all of its variants' labels, and the text for a whole
    label replaces all of it. A dagger stays either way.
    """
    if not isinstance(texts, Mapping):
        raise InputError(f"labels must be a dict from names to texts, not {texts!r}")
    known = {x for side in SIDES for names in _spellings(runs, side).values() for x in names}
    for name, text in texts.items():
        if name not in known:
            hint = suggest(str(name), known)
            raise InputError(f"these runs have no solver or problem {name!r} to label: {hint}")
        if not isinstance(text, str) or not text.strip() or not text.isprintable():
            raise InputError(f"the label for {name} must be some text on one line, not {text!r}")

    def renamed(label: Label) -> Label:
        if whole := texts.get(str(label), texts.get(str(replace(label, told=False)))):
            return Label(whole, told=label.told, original=label)
        return replace(label, name=texts.get(label.name, label.name), original=label)

    return {
        side: {text: renamed(label) for text, label in label_parts(runs, side).items()}
        for side in SIDES
    }


def relabelled(
    runs: pd.DataFrame, labels: Mapping[str, Mapping[str, Label]], texts: Mapping[str, str]
) -> pd.DataFrame:
    """The runs under their `new_labels`. Two variants are never merged.

    `problem_stored` and `solver_stored` keep the names that they had.
    """
    for side in SIDES:
        at, olds = pd.factorize(runs[f"{side}_label"])
        names = {name: texts.get(name, name) for name in runs[side].unique()}
        for mapping in ({old: str(labels[side][old]) for old in olds}, names):
            owners: dict[str, str] = {}
            for old, new in mapping.items():
                if (other := owners.setdefault(new, old)) != old:
                    raise InputError(f"{other} and {old} would both be labelled {new!r}")
        runs = with_labels(runs, side, [labels[side][old] for old in olds], at)
        runs = runs.assign(**{f"{side}_stored": runs[side], side: runs[side].map(names)})
    return runs


def _spellings(runs: pd.DataFrame, side: str) -> dict[str, set[str]]:
    """What a reader may write for each label: its name, or all of it with or without a dagger."""
    return {
        text: {label.name, text, str(replace(label, told=False))}
        for text, label in label_parts(runs, side).items()
    }
