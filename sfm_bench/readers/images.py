"""Images as arrays of red, green and blue, the way a viewer shows them."""

import io
import math
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from sfm_bench.arrays import Floats
from sfm_bench.checks import whole
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import MAX_BYTES, damaged, fault, read_bytes, warn
from sfm_bench.readers.formats import IMAGES

MAX_PIXELS = 150_000_000

_BYTES_PER_PIXEL_READ = 20
_BYTES_PER_PIXEL_KEPT = 48
_DIM = 1 / 16  # of a 16-bit image's range: data of 12 bits or fewer
_PHOTOMETRIC = 262  # the TIFF tag, which is 0 where zero is white


def read_image(path: str | Path, *, max_side: int | None, stretch: bool | None = None) -> Floats:
    """An upright image of shape (height, width, 3) in [0, 1], white where it is transparent.

    It is shrunk by averaging, and never enlarged, until its longer side is at most `max_side`.
    `stretch` maps its darkest value to 0 and its brightest to 1; None does so where it must.
    """
    if max_side is not None:
        max_side = whole("problem.size", max_side)
    kind, data = read_bytes(path, MAX_BYTES, IMAGES.values())
    if kind is None:
        raise fault(path, None, "this is not a PNG, JPEG, TIFF, BMP or PGM image: save it as one")
    with damaged(path, "the image"):
        image, deep = _decode(path, data, max_side)
        bands, white = _bands(path, image)
    extremes = np.array([band.getextrema() for band in bands], float)
    low, high = extremes.min(), extremes.max()
    beyond = low < 0 or high > white
    if stretch is None and low < high and (beyond or (deep and high - low < _DIM * white)):
        cause = f"the values run from {low:g} to {high:g}, where white is {white}"
        if white == 255:
            cause += " (only the upper 8 bits of a 16-bit colour are read)"
        fix = "set problem.stretch to true or false"
        warn(path, None, f"{cause}, so they were stretched from black to white; to choose, {fix}")
        stretch = True
    black, span = (low, high - low) if stretch and low < high else (0, white)
    size = _shrunk(image.size, max_side)
    resized = (band.convert("F").resize(size, Image.Resampling.BOX) for band in bands)
    planes = [np.clip((np.asarray(band, np.float64) - black) / span, 0, 1) for band in resized]
    return np.dstack(planes * (3 // len(planes)))


def _decode(path: str | Path, data: bytes, max_side: int | None) -> tuple[Image.Image, bool]:
    """The upright pixels, and whether they were saved with more than 8 bits.

    They are decoded only once the header's size and the checksums have passed.
    """
    too_large = f"the image has more than the limit of {MAX_PIXELS:,} pixels: shrink it first"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL")  # of sizes and of odd tags
        try:
            header = Image.open(io.BytesIO(data), formats=tuple(IMAGES))
        except Image.DecompressionBombError:
            raise fault(path, None, too_large) from None
        except UnidentifiedImageError:
            cause = "the image's header is damaged or cut short, or Pillow cannot read its samples"
            raise fault(path, None, f"{cause}: save it as PNG") from None
        width, height = header.size
        if width * height > MAX_PIXELS:
            raise fault(path, None, too_large)
        kept = _BYTES_PER_PIXEL_KEPT * math.prod(_shrunk(header.size, max_side))
        what = f"{path}, an image of {width:,} by {height:,} pixels,"
        require_memory(what, _BYTES_PER_PIXEL_READ * width * height + kept)
        header.verify()
        image = Image.open(io.BytesIO(data), formats=tuple(IMAGES))
        deep = image.mode[0] in "IF" or any(";16" in str(tile[3]) for tile in image.tile[:1])
        if image.format in ("PNG", "TIFF") and getattr(image, "is_animated", False):
            warn(path, None, "the file holds several images, and only its first frame was read")
        image.load()
        ImageOps.exif_transpose(image, in_place=True)
    return image, deep and image.format != "BMP"


def _bands(path: str | Path, image: Image.Image) -> tuple[list[Image.Image], int]:
    """The image's one grey channel or three colour channels, and the value of white."""
    if image.mode[0] in "IF":  # 16-bit or float grey, which Pillow's conversion to RGB would clip
        grey, white = np.array(image, dtype=np.float32), 1 if image.mode == "F" else 65535
        if not np.isfinite(grey).all():
            raise fault(path, None, "a pixel is NaN or infinite: give every pixel a value")
        if "transparency" in image.info:
            grey[grey == image.info["transparency"]] = white
        if getattr(image, "tag_v2", {}).get(_PHOTOMETRIC) == 0:
            grey = white - grey
        return [Image.fromarray(grey)], white
    if image.has_transparency_data:
        layer = image.convert("RGBA")
        image = Image.new("RGB", image.size, "white")
        image.paste(layer, mask=layer)
    return list(image.convert("RGB").split()), 255


def _shrunk(size: tuple[int, int], max_side: int | None) -> tuple[int, int]:
    scale = 1.0 if max_side is None else min(1.0, max_side / max(size))
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))
