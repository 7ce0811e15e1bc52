"""One answer as files: a table of the elements and, for an image, a mask."""

from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

from sfm_bench.errors import InputError
from sfm_bench.report.page.tables import to_csv
from sfm_bench.store.files import atomic_write


def mask_path(out: Path) -> Path:
    """Not FILE.png, which could well be the photograph."""
    return out if out.suffix.lower() == ".png" else out.with_suffix(".mask.png")


def write_solution(table: pd.DataFrame, out: Path) -> list[Path]:
    """The files written. If `out` is a PNG, that is the mask alone."""
    written = []
    if out != mask_path(out):
        with atomic_write(out) as file:
            file.write(to_csv(table.astype({"selected": int})).encode())
        written.append(out)
    elif "column" not in table:
        raise InputError(f"{out} is an image, and this problem has no pixels: use --out FILE.csv")
    if "column" in table:
        pixels = table["selected"].to_numpy().reshape(-1, table["column"].max() + 1)
        with atomic_write(mask_path(out)) as file:
            Image.fromarray(pixels.astype(np.uint8) * 255).save(file, "PNG")
        written.append(mask_path(out))
    return written
