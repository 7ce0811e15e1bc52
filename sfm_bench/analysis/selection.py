"""Which of the stored runs a comparison uses, and the names that a reader gives them."""

from collections.abc import Collection, Mapping

import pandas as pd

from sfm_bench.analysis.variants import VARIANT, label_variants, mark_given, shipped
from sfm_bench.errors import InputError, suggest


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs with the labels that a report gives them."""
    return mark_given(label_variants(runs))


def newest_versions(runs: pd.DataFrame) -> pd.DataFrame:
    """For each config and input files, the runs of the code that ran it last. Shipped runs stay."""
    by_age = runs[~shipped(runs)].sort_values(["created", "code"])
    newest = by_age.groupby(["config", "inputs"])["code"].transform("last")
    return runs[(runs["code"] == newest.reindex(runs.index)) | shipped(runs)]


def without_repeats(runs: pd.DataFrame) -> pd.DataFrame:
    """One labelled run per variant and seed: a finished one if there is one, and the newest.

    Repeats come from configs that are spelt differently and mean the same, like 1 and 1.0.
    """
    by_merit = runs.assign(finished=runs["status"] == "ok").sort_values(["finished", "created"])
    return runs[~by_merit.duplicated([*VARIANT, "seed"], keep="last").reindex(runs.index)]


SIDES = ("problem", "solver")
_DAGGER = " †"


def chosen(runs: pd.DataFrame, side: str, names: Collection[str] | None) -> pd.Series:
    """Which labelled runs have one of these names or whole labels; all of them for None."""
    if names is None:
        return pd.Series(True, runs.index)
    names = [names] if isinstance(names, str) else list(names)
    if not names:
        raise InputError(f"name at least one {side}")
    spellings = _spellings(runs, side)
    known = {name for column in spellings for name in column.unique()}
    for name in names:
        if name not in known:
            raise InputError(f"these runs have no {side} {name!r}: {suggest(str(name), known)}")
    return pd.concat([column.isin(names) for column in spellings], axis=1).any(axis=1)


def new_labels(runs: pd.DataFrame, texts: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """For each side, what each label becomes.

    The text for a name replaces that name in all of its variants' labels, and the text for a whole
    label replaces all of it. A dagger stays either way.
    """
    if not isinstance(texts, Mapping):
        raise InputError(f"labels must be a dict from names to texts, not {texts!r}")
    known = {x for side in SIDES for column in _spellings(runs, side) for x in column.unique()}
    for name, text in texts.items():
        if name not in known:
            hint = suggest(str(name), known)
            raise InputError(f"these runs have no solver or problem {name!r} to label: {hint}")
        if not isinstance(text, str) or not text.strip() or not text.isprintable():
            raise InputError(f"the label for {name} must be some text on one line, not {text!r}")

    def renamed(name: str, label: str) -> str:
        bare = label.removesuffix(_DAGGER)
        whole = texts.get(label, texts.get(bare))
        return (whole or texts.get(name, name) + bare.removeprefix(name)) + label[len(bare) :]

    pairs = {side: runs[[side, f"{side}_label"]].drop_duplicates().to_numpy() for side in SIDES}
    return {side: {label: renamed(name, label) for name, label in pairs[side]} for side in SIDES}


def relabelled(
    runs: pd.DataFrame, labels: Mapping[str, Mapping[str, str]], texts: Mapping[str, str]
) -> pd.DataFrame:
    """The runs under their `new_labels`. Two variants are never merged."""
    for side in SIDES:
        column = f"{side}_label"
        names = {name: texts.get(name, name) for name in runs[side].unique()}
        for mapping in ({old: labels[side][old] for old in runs[column].unique()}, names):
            owners: dict[str, str] = {}
            for old, new in mapping.items():
                if (other := owners.setdefault(new, old)) != old:
                    raise InputError(f"{other} and {old} would both be labelled {new!r}")
        runs = runs.assign(**{column: runs[column].map(labels[side]), side: runs[side].map(names)})
    return runs


def _spellings(runs: pd.DataFrame, side: str) -> list[pd.Series]:
    labels = runs[f"{side}_label"]
    return [runs[side], labels, labels.str.removesuffix(_DAGGER)]
