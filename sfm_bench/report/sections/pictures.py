"""The clusterings and segmentations that the solvers found."""

import base64
import io
import json
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from PIL import Image

from sfm_bench.arrays import Floats
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.tables import number
from sfm_bench.report.plots.figures import Panel, add_figure
from sfm_bench.report.plots.style import PALETTE, Style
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
        panels = [_panel(run, run.solver_parts.stem) for run in runs.itertuples()]
        name, caption = f"solutions {study.stems[problem]}", f"Answers on {problem}."
        add_figure(page, name, panels, caption, columns=4, most=20)


def _panel(run: Any, stem: str) -> Panel:
    picture = json.loads(run.picture)
    facts = {"gap": run.gap, "accuracy": run.accuracy}
    known = [f"{name} {number(x)}" for name, x in facts.items() if not np.isnan(x)]
    result = ", ".join(known) if run.status == "ok" else run.status
    labels = {"x": result, "title": run.solver_label, "height": 1.1}
    if picture["kind"] == "points":
        panel = scatter_panel(stem, picture, **labels)
        panel.data.insert(0, "solver_label", run.solver_label)
        return panel
    data = pd.DataFrame([{"solver_label": run.solver_label, **facts}])
    return Panel(stem, data, partial(_draw_image, picture=picture), **labels)


def scatter_panel(
    name: str, picture: dict[str, Any], corners: Floats | None = None, **labels: Any
) -> Panel:
    """Points by the side that they were put on. `corners` are the least and greatest x and y."""
    points = pd.DataFrame(picture["xy"], columns=["across", "up"], dtype=float)
    points = points.assign(label=picture["labels"], selected=picture["selected"])
    xy, many = points[["across", "up"]].to_numpy(), len(points) > _MAX_VECTOR_POINTS

    def draw(ax: Axes) -> None:
        for side, marker in ((1, "o"), (0, "x")):
            look: Style = {"color": _COLOURS[side], "linestyle": "", "rasterized": many}
            chosen, given = xy[points["selected"] == side], xy[points["label"] == side]
            ax.plot(*chosen.T, marker=marker, markersize=2 if many else 3.5, **look)
            ax.plot(*given.T, marker="s", markersize=7, fillstyle="none", **look)
        ax.set(xticks=[], yticks=[])
        if corners is not None:
            ax.set(xlim=corners[:, 0], ylim=corners[:, 1])

    return Panel(name, points, draw, **labels)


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
    ax.set(xticks=[], yticks=[])
