"""Images are read as a viewer shows them."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.readers.image import read_image

pytestmark = pytest.mark.filterwarnings("error")

NOISE = np.random.default_rng(0).integers(0, 256, (40, 60, 3), dtype=np.uint8)


@pytest.fixture
def save(tmp_path):
    def save(image, kind="PNG", **options):
        image.save(tmp_path / "picture", kind, **options)
        return tmp_path / "picture"

    return save


@pytest.mark.parametrize("max_side", [None, 60, 500])
def test_pixels_are_exact_and_never_enlarged(save, max_side):
    pixels = read_image(save(Image.fromarray(NOISE)), max_side=max_side)
    assert pixels.dtype == np.float64
    assert np.array_equal(pixels, NOISE / 255)


def test_shrinking_averages_and_keeps_the_shape(save):
    pixels = read_image(save(Image.fromarray(NOISE)), max_side=30)
    assert np.allclose(pixels, NOISE.reshape(20, 2, 30, 2, 3).mean(axis=(1, 3)) / 255)
    assert read_image(save(Image.new("L", (1, 90))), max_side=9).shape == (9, 1, 3)


@pytest.mark.parametrize(
    ("mode", "colour", "kind", "options", "expected"),
    [
        ("1", 1, "PNG", {}, [1, 1, 1]),
        ("L", 51, "PNG", {}, [0.2] * 3),
        ("L", 51, "JPEG", {}, [0.2] * 3),
        ("L", 51, "PNG", {"transparency": 51}, [1, 1, 1]),
        ("LA", (0, 51), "PNG", {}, [0.8] * 3),
        ("P", (255, 0, 51), "PNG", {}, [1, 0, 0.2]),
        ("P", (255, 0, 51), "PNG", {"transparency": 0}, [1, 1, 1]),
        ("RGBA", (255, 0, 0, 51), "PNG", {}, [1, 0.8, 0.8]),
        ("I;16", 13107, "PNG", {}, [0.2] * 3),
        ("I;16", 13107, "PNG", {"transparency": 13107}, [1, 1, 1]),
        ("CMYK", (255, 0, 0, 0), "JPEG", {}, [0, 1, 1]),
    ],
)
def test_colour_modes(save, mode, colour, kind, options, expected):
    pixels = read_image(save(Image.new(mode, (8, 4), colour), kind, **options), max_side=4)
    assert pixels.shape == (2, 4, 3)
    assert np.allclose(pixels, expected, atol=0.005)


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
def test_exif_rotation(save, kind):
    stored = read_image(save(Image.fromarray(NOISE), kind), max_side=None)
    exif = Image.Exif()
    exif[0x0112] = 6  # a quarter turn clockwise
    upright = read_image(save(Image.fromarray(NOISE), kind, exif=exif), max_side=None)
    assert np.array_equal(upright, np.rot90(stored, -1))


def test_animation_gives_its_first_frame(save):
    path = save(Image.fromarray(NOISE), save_all=True, append_images=[Image.fromarray(~NOISE)])
    with pytest.warns(BenchWarning, match="first frame"):
        assert np.array_equal(read_image(path, max_side=None), NOISE / 255)


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
@pytest.mark.parametrize("kept", [12, 40, -200])
def test_truncated(save, kind, kept):
    path = save(Image.fromarray(NOISE), kind)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_image(path, max_side=None)


def test_other_formats_and_sizes(save):
    path = save(Image.fromarray(NOISE), "BMP")
    with pytest.raises(InputError, match="not a PNG or JPEG"):
        read_image(path, max_side=None)
    with pytest.raises(InputError, match=r"problem\.size must be at least 1"):
        read_image(path, max_side=0)


@pytest.mark.parametrize(
    ("side", "message"), [(10_000, "GiB of memory"), (13_000, "limit of 150"), (10**6, "limit of")]
)
def test_oversize_is_refused_from_the_header(save, monkeypatch, side, message):
    monkeypatch.setattr("sfm_bench.memory.machine_bytes", lambda: 2**30)
    path = save(Image.new("L", (1, 1)))
    data = bytearray(path.read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_image(path, max_side=32)
