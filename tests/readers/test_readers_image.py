"""Images are read as a viewer shows them."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.readers.images import read_image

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


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF"])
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


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "BMP", "PPM"])
@pytest.mark.parametrize("kept", [20, 40, -200])
def test_truncated(save, kind, kept):
    path = save(Image.fromarray(NOISE), kind)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_image(path, max_side=None)


def test_other_formats_and_sizes(save):
    path = save(Image.fromarray(NOISE), "TGA")
    with pytest.raises(InputError, match="not a PNG, JPEG, TIFF"):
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


@pytest.mark.parametrize(
    ("kind", "options"),
    [("TIFF", {}), ("TIFF", {"compression": "tiff_lzw"}), ("BMP", {}), ("PPM", {})],
)
def test_other_formats_give_the_same_pixels(save, kind, options):
    for pixels in (NOISE, NOISE[..., 0]):
        read = read_image(save(Image.fromarray(pixels), kind, **options), max_side=None)
        assert (read == np.atleast_3d(pixels) / 255).all()


@pytest.mark.parametrize(
    ("kind", "values", "dtype"),
    [
        ("PNG", [100, 300, 900], "<u2"),
        ("PPM", [30100, 30300, 30900], "<u2"),
        ("TIFF", [100, 300, 900], ">u2"),
        ("TIFF", [-(10**6), 0, 3 * 10**6], "i4"),
        ("TIFF", [10, 30, 90], "f4"),
    ],
)
def test_dim_or_unbounded_values_are_stretched(save, kind, values, dtype):
    path = save(Image.fromarray(np.array([values], dtype)), kind)
    with pytest.warns(BenchWarning, match="stretched"):
        assert read_image(path, max_side=None)[0, :, 0].tolist() == [0, 0.25, 1]
    assert read_image(path, max_side=None, stretch=True)[0, :, 0].tolist() == [0, 0.25, 1]
    assert read_image(path, max_side=None, stretch=False)[0, 1, 0] != 0.25


def test_values_that_fill_their_range_are_left_alone(save, tmp_path):
    path = save(Image.fromarray(np.array([[13107, 26214]], np.uint16)))
    assert read_image(path, max_side=None)[0, :, 0].tolist() == [0.2, 0.4]
    (tmp_path / "plain").write_text("P2\n# ten bits\n2 1\n1000\n200 400\n")
    assert read_image(tmp_path / "plain", max_side=None)[0, :, 0].tolist() == [0.2, 0.4]


def test_a_tiffs_size_is_checked_before_it_is_unpacked(save, monkeypatch):
    path = save(Image.new("1", (3000, 3000)), "TIFF", compression="group4")
    monkeypatch.setattr("sfm_bench.memory.machine_bytes", lambda: 2**26)
    with pytest.raises(InputError, match="3,000 by 3,000 pixels, is too large"):
        read_image(path, max_side=32)


def test_dim_16_bit_colour_is_stretched_from_its_upper_bits(tmp_path):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    row = b"\0" + np.repeat([200, 1000], 3).astype(">u2").tobytes()
    parts = (
        b"IHDR" + struct.pack(">IIB4B", 2, 1, 16, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(row),
        b"IEND",
    )
    (tmp_path / "deep").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, parts)))
    with pytest.warns(BenchWarning, match="upper 8 bits"):
        assert read_image(tmp_path / "deep", max_side=None).tolist() == [[[0] * 3, [1] * 3]]
