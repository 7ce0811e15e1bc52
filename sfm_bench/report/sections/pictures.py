"""The clusterings and segmentations that the solvers found."""

import base64
import io
import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from PIL import Image

from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.style import PALETTE
from sfm_bench.report.sections.captions import first_few
from sfm_bench.report.study import Study

_COLOURS = {1: PALETTE[4], 0: PALETTE[0]}
_MAX_PIXELS = 160  # along a side
_MAX_VECTOR_POINTS = 120


def add_pictures(page: Page, study: Study) -> None:
    """For each problem that can be drawn, a panel per solver."""
    drawable = study.runs[study.runs["picture"] != ""]
    if drawable.empty:
        return
    page.section("Solutions", folded=True)
    page.paragraph(
        "Each solver's answer on seed 0. The selected set is orange. Among points the others are "
        "blue crosses, and a square around a point holds the colour of its given label."
    )
    problems = drawable.groupby("problem_label", sort=False)
    for problem, runs in first_few(page, problems, "problems", limit=8):
        panels = [_panel(run, study.stem(run.solver_label)) for run in runs.itertuples()]
        name, caption = f"solutions {study.stems[problem]}", f"Answers on {problem}."
        add_figure(page, name, panels, caption, columns=4, most=20)


def _panel(run: Any, stem: str) -> Panel:
    picture = json.loads(run.picture)
    facts = {"gap": run.gap, "accuracy": run.accuracy}
    known = [f"{name} {number(x)}" for name, x in facts.items() if not np.isnan(x)]
    data = pd.DataFrame([{"solver_label": run.solver_label, **facts}])
    if picture["kind"] == "points":
        points = pd.DataFrame(picture["xy"], columns=["across", "up"])
        points = points.assign(label=picture["labels"], selected=picture["selected"])
        data = data[["solver_label"]].merge(points, how="cross")

    def draw(ax: Axes) -> None:
        (draw_points if picture["kind"] == "points" else _draw_image)(ax, picture)
        ax.set(xticks=[], yticks=[])

    result = ", ".join(known) if run.status == "ok" else run.status
    return Panel(stem, data, draw, result, title=run.solver_label, height=1.1)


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
