"""PNG and JPEG files as arrays of red, green and blue, the way a viewer shows them."""

import struct
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from sfm_bench.arrays import Floats
from sfm_bench.checks import whole
from sfm_bench.errors import InputError
from sfm_bench.memory import require_memory
from sfm_bench.readers.files import fault, open_bytes, warn

MAX_PIXELS = 150_000_000

_FORMATS = ("PNG", "JPEG")
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff")
_BYTES_PER_PIXEL_READ = 20
_BYTES_PER_PIXEL_KEPT = 48


def read_image(path: str | Path, *, max_side: int | None) -> Floats:
    """An upright image of shape (height, width, 3) in [0, 1], white where it is transparent.

    It is shrunk by averaging, and never enlarged, until its longer side is at most `max_side`.
    """
    if max_side is not None:
        max_side = whole("problem.size", max_side)
    with open_bytes(path) as stream:
        image = _decode(path, stream, max_side)
    size = _shrunk(image.size, max_side)
    if image.mode.startswith("I"):  # 16-bit grey, which Pillow's conversion to RGB would clip
        grey = np.array(image, dtype=np.float32)
        if "transparency" in image.info:
            grey[grey == image.info["transparency"]] = 65535
        return np.dstack([_resized(Image.fromarray(grey), size, 65535)] * 3)
    if image.has_transparency_data:
        layer = image.convert("RGBA")
        image = Image.new("RGB", image.size, "white")
        image.paste(layer, mask=layer)
    return np.dstack([_resized(band, size, 255) for band in image.convert("RGB").split()])


def _decode(path: str | Path, stream: BinaryIO, max_side: int | None) -> Image.Image:
    """The upright pixels, decoded only once the header's size and the checksums have passed."""
    too_large = f"the image has more than the limit of {MAX_PIXELS:,} pixels: shrink it first"
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            header = Image.open(stream, formats=_FORMATS)
            width, height = header.size
            if width * height > MAX_PIXELS:
                raise fault(path, None, too_large)
            kept_width, kept_height = _shrunk(header.size, max_side)
            require_memory(
                f"{path}, an image of {width:,} by {height:,} pixels,",
                _BYTES_PER_PIXEL_READ * width * height
                + _BYTES_PER_PIXEL_KEPT * kept_width * kept_height,
            )
            header.verify()
            image = Image.open(stream, formats=_FORMATS)
        if image.format == "PNG" and getattr(image, "is_animated", False):
            warn(path, None, "the image is animated, and only its first frame was read")
        image.load()
        ImageOps.exif_transpose(image, in_place=True)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise fault(path, None, too_large) from None
    except UnidentifiedImageError:
        stream.seek(0)
        if stream.read(4).startswith(_SIGNATURES):
            raise fault(path, None, "the image's header is damaged or cut short") from None
        raise fault(path, None, "this is not a PNG or JPEG image: save it as one") from None
    except (OSError, SyntaxError, ValueError, IndexError, struct.error) as error:
        raise fault(path, None, f"the image is damaged or cut short ({error})") from error
    return image


def _shrunk(size: tuple[int, int], max_side: int | None) -> tuple[int, int]:
    scale = 1.0 if max_side is None else min(1.0, max_side / max(size))
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _resized(band: Image.Image, size: tuple[int, int], white: int) -> Floats:
    averaged = band.convert("F").resize(size, Image.Resampling.BOX)
    values: Floats = np.clip(np.asarray(averaged, dtype=np.float64) / white, 0, 1)
    return values
