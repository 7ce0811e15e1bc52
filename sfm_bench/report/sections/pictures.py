"""The clusterings and segmentations that the solvers found."""

import base64
import io
import json
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from PIL import Image

from sfm_bench.report.page import Page
from sfm_bench.report.study import Study
from sfm_bench.report.style import PALETTE, panels, plot_text
from sfm_bench.report.tables import number
from sfm_bench.report.wording import first_few

_COLOURS = {1: PALETTE[4], 0: PALETTE[0]}
_MAX_PIXELS = 160  # along a side
_MAX_VECTOR_POINTS = 120


def add_pictures(page: Page, study: Study) -> None:
    """For each problem that can be drawn, a panel per solver."""
    drawable = study.runs[study.runs["picture"] != ""]
    if drawable.empty:
        return
    page.section("Solutions")
    page.paragraph(
        "Each solver's answer on seed 0. The selected set is orange. Among points the others are "
        "blue crosses, and a square around a point holds the colour of its given label."
    )
    problems = drawable.groupby("problem_label", sort=False)
    for problem, runs in first_few(page, problems, "problems", limit=8):
        figure, axes = panels(len(runs), columns=4, height=2.1)
        for ax, run in zip(axes, runs.itertuples(), strict=True):
            picture = json.loads(run.picture)
            (draw_points if picture["kind"] == "points" else _draw_image)(ax, picture)
            facts = {"gap": run.gap, "accuracy": run.accuracy}
            known = [f"{name} {number(x)}" for name, x in facts.items() if not np.isnan(x)]
            result = ", ".join(known) if run.status == "ok" else run.status
            ax.set(title=plot_text(run.solver_label, 28), xlabel=result, xticks=[], yticks=[])
        page.figure(f"solutions {problem}", figure, f"Answers on {problem}.")


def draw_points(ax: Axes, picture: dict[str, Any]) -> None:
    xy = np.array(picture["xy"], dtype=float)
    selected, labels = np.array(picture["selected"]), np.array(picture["labels"])
    many = len(xy) > _MAX_VECTOR_POINTS
    for side, marker in ((1, "o"), (0, "x")):
        shared: dict[str, Any] = {"color": _COLOURS[side], "linestyle": "", "rasterized": many}
        ax.plot(*xy[selected == side].T, marker=marker, markersize=2 if many else 3.5, **shared)
        ax.plot(*xy[labels == side].T, marker="s", markersize=7, fillstyle="none", **shared)


def _draw_image(ax: Axes, picture: dict[str, Any]) -> None:
    image, mask = (
        Image.open(io.BytesIO(base64.b64decode(picture[part]))).convert("L")
        for part in ("image", "mask")
    )
    image.thumbnail((_MAX_PIXELS, _MAX_PIXELS))
    selected = np.asarray(mask.resize(image.size, Image.Resampling.NEAREST))[..., None] > 127
    grey = np.asarray(image)[..., None] / 255
    tinted = 0.4 * grey + 0.6 * np.array(to_rgb(_COLOURS[1]))
    ax.imshow(np.where(selected, tinted, grey), interpolation="none")
