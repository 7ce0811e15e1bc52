"""The moons, coloured by the side on which a method puts each point."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from sfm_bench.paper.replay import Picture
from sfm_bench.report.plots.style import panels
from sfm_bench.report.sections.pictures import draw_points

Films = Mapping[str, Mapping[int, Picture]]  # by method and round

_MARGIN = 0.2
_FRAME_MILLISECONDS = 150


def _frame(axes: Sequence[Axes], pictures: Sequence[Picture]) -> None:
    """The same limits on all axes, which hold every point."""
    xy = np.concatenate([picture["xy"] for picture in pictures])
    xlim, ylim = zip(xy.min(axis=0) - _MARGIN, xy.max(axis=0) + _MARGIN, strict=True)
    for ax in axes:
        ax.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[])


def gallery(rows: Mapping[str, Mapping[str, Picture]], height: float = 1.7) -> Figure:
    """Named rows, equally long, of titled pictures."""
    cells = [(name, *cell) for name, row in rows.items() for cell in row.items()]
    columns = len(cells) // len(rows)
    figure, axes = panels(len(cells), columns, height)
    _frame(axes, [picture for _, _, picture in cells])
    for place, (ax, (name, title, picture)) in enumerate(zip(axes, cells, strict=True)):
        draw_points(ax, picture)
        ax.set(title=title, ylabel="" if place % columns else name)
    return figure


def stills(films: Films, count: int) -> Figure:
    """A row for each method, at evenly spaced rounds."""
    rounds = list(next(iter(films.values())))
    shown = [rounds[i] for i in np.linspace(0, len(rounds) - 1, count).round().astype(int)]
    return gallery({name: {f"round {k}": film[k] for k in shown} for name, film in films.items()})


def animation(films: Films) -> bytes:
    """A GIF with a panel for each method."""
    figure, axes = panels(len(films), len(films), height=2.6)
    _frame(axes, [picture for film in films.values() for picture in film.values()])
    canvas, images = FigureCanvasAgg(figure), []
    for k in next(iter(films.values())):
        for ax, (name, film) in zip(axes, films.items(), strict=True):
            for line in list(ax.lines):
                line.remove()
            draw_points(ax, film[k])
            ax.set(title=name, xlabel=f"round {k}")
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
        figure.set_layout_engine(None)  # keep the first frame's layout
        images.append(Image.frombytes("RGBA", size, pixels).convert("RGB"))
    palette = images[0].quantize(32)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0)
    return gif.getvalue()
