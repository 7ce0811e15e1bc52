"""Telling a file's format from its first bytes, and what to do with one that is not wanted."""

import re

XLSX, PARQUET = "an Excel .xlsx workbook", "a Parquet file"
NPZ, NPY, MAT = "a NumPy .npz archive", "a NumPy .npy array", "a MATLAB .mat file"
ARFF, MARKET = "an ARFF file", "a Matrix Market file"
IMAGES = {name: f"a {name} image" for name in ("PNG", "JPEG", "TIFF", "BMP")}
IMAGES["PPM"] = "a PBM, PGM or PPM image"

_TABLE = "problem=clustering reads it as a table"
_KERNEL = "problem=logdet reads it as a kernel; save a table as CSV, and a graph with mmwrite"
_PICTURE = "use problem=segmentation"
_TO_CSV, _TO_PNG, _UNPACK = "save it as CSV", "save it as PNG or TIFF", "unpack it"
_TO_EDGES = "save it as an edge list, as networkx.write_weighted_edgelist does"
_TO_V7 = "save it again with the option -v7"
_RUNS_CODE = "it is never opened, since that can run code; save its data as CSV or .npy"

# The first that matches holds. A text format's pattern must fit no table that can be read.
_FORMATS: dict[str, tuple[bytes, str]] = {
    "an OpenDocument .ods workbook": (rb"PK\x03\x04.{26}mimetype", "save it as .xlsx or CSV"),
    NPZ: (rb"PK\x03\x04.{26}[^\x00]{1,255}?\.npy", _KERNEL),
    "a PyTorch file": (rb"PK\x03\x04.{26}[^\x00]{1,255}?\.pkl", _RUNS_CODE),
    XLSX: (rb"PK\x03\x04.*?xl/(workbook|worksheets/|_rels/)", _TABLE),
    "a zip archive": (rb"PK\x03\x04", _UNPACK),
    "an Excel .xls or password-protected workbook": (rb"\xd0\xcf\x11\xe0", _TO_CSV),
    PARQUET: (rb"PAR1\x15", _TABLE),
    NPY: (rb"\x93NUMPY", _KERNEL),
    "a MATLAB 7.3 file": (rb"MATLAB.{118}(\x00\x02IM|\x02\x00MI)", _TO_V7),
    "a MATLAB 4 file": (rb"[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}.\x00{3}[A-Za-z]", _TO_V7),
    "an Octave binary file": (rb"Octave-1-", _TO_V7),
    MAT: (rb".{124}(\x00\x01IM|\x01\x00MI)", f"{_KERNEL}; see also problem=superpixels"),
    "an HDF5 or NetCDF file": (rb"\x89HDF|CDF[\x01\x02\x05]", "save the data as CSV or .npy"),
    "a Feather or Arrow file": (rb"ARROW1|FEA1", "save it as Parquet or CSV"),
    "a Python pickle": (rb"\x80[\x02-\x05]", _RUNS_CODE),
    "an R .rds or .RData file": (rb"(RD[AX]\d\n)?X\n\x00\x00\x00", "save it with write.csv"),
    "an SQLite database": (rb"SQLite format 3", "export the table as CSV"),
    "a Stata or SPSS file": (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00|\$FL[23]@", _TO_CSV),
    "a SAS file": (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", _TO_CSV),
    "compressed twice": (rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ", _UNPACK),
    "a 7z, RAR, LZ4 or .Z archive": (rb"7z\xbc\xaf|Rar!\x1a|\x04\x22M\x18|\x1f\x9d", _UNPACK),
    "a tar archive": (rb".{257}ustar[\x00 ]", _UNPACK),
    IMAGES["PNG"]: (rb"\x89PNG", _PICTURE),
    IMAGES["JPEG"]: (rb"\xff\xd8\xff", _PICTURE),
    IMAGES["TIFF"]: (rb"II[*+]\x00|MM\x00[*+]", _PICTURE),
    IMAGES["BMP"]: (rb"BM.{12}[\x0c-\x7c]\x00\x00\x00", _PICTURE),
    IMAGES["PPM"]: (rb"P[1-6f]\s+(#[^\r\n]*[\r\n]\s*)*\d+\s+\d+\s", _PICTURE),
    "a GIF image": (rb"GIF8[79]a", _TO_PNG),
    "a WebP image": (rb"RIFF.{4}WEBP", _TO_PNG),
    "a HEIC or AVIF image": (rb"\x00\x00\x00.ftyp(hei|mif1|avi)", _TO_PNG),
    "a JPEG 2000 image": (rb"\x00\x00\x00\x0cjP  |\xff\x4f\xff\x51", _TO_PNG),
    "a DICOM image": (rb".{128}DICM\x02\x00", _TO_PNG),
    "a PDF document": (rb"%PDF-", "save a table as CSV, and an image as PNG"),
    "a Git LFS pointer": (rb"version https://git-lfs", "fetch the data with git lfs pull"),
    MARKET: (rb"(?i:.{0,16}%MatrixMarket)", "use problem=dimacs for a graph, or problem=logdet"),
    ARFF: (rb"(?i:\s*(%[^\r\n]*[\r\n]\s*)*+@relation\s)", _TABLE),
    "an SVG drawing": (rb"\s*(<[?!][^>]*>\s*)*+<svg", _TO_PNG),
    "a GraphML or GEXF file": (rb"\s*(<[?!][^>]*>\s*)*+<(graphml|gexf)", _TO_EDGES),
    "a web page": (rb"(?i:\s*<(!doctype html|html))", "download the raw file itself"),
    "an XML file": (rb"\s*<\?xml", _TO_CSV),
    "JSON or a printed list": (rb'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{])', _TO_CSV),
    "a GML file": (rb"(\s*(#|Creator|Version)[^\n]*\n)*+\s*graph\s*\[", _TO_EDGES),
    "a Graphviz DOT file": (
        rb"(?i:(\s*(/\*.*?\*/|(//|#)[^\n]*))*+\s*(strict\s+)?(di)?graph[^\n{,;]*\s*\{)",
        _TO_EDGES,
    ),
    "a Pajek file": (rb"(?i:(\s*(%|/\*|\*network)[^\n]*)*+\s*\*vertices\s)", _TO_EDGES),
    "a UCINET DL file": (rb"(?i:\s*dl[\s,]+(n[rcm]?\s*=|n\s+\d|format\b))", _TO_EDGES),
    "a LEDA graph": (rb"(\s*#[^\n]*)*+\s*LEDA\.GRAPH", _TO_EDGES),
    "a GDF or VNA graph": (rb"(?i:nodedef>|\*(node|tie) data)", _TO_EDGES),
    "a Tulip graph": (rb"\s*\(tlp\s", _TO_EDGES),
    "a graph6 or sparse6 file": (rb">>(di)?(graph|sparse)6<<", _TO_EDGES),
    "a TNTP road network": (rb"\s*<NUMBER OF ", _TO_EDGES),
    "a Trivial Graph Format file": (rb"(\d++( [^\d\n][^\n]*)?\r?\n)++#\r?\n\d", _TO_EDGES),
    "a networkx adjacency list": (rb"#[^\n]*\n# GMT \w{3} \w{3} ", _TO_EDGES),
    "a LIBSVM file": (rb"[-+]?[\d.]+( +\d+:[-+.\deE]+){2}", f"{_TO_CSV}, with scikit-learn"),
}


def identify(head: bytes) -> str | None:
    """The format's name, or None for plain text and for what is unknown."""
    found = (name for name, (sign, _) in _FORMATS.items() if re.match(sign, head, re.DOTALL))
    return next(found, None)


def refusal(name: str) -> str:
    """The message for a file of this format, from a reader that does not take it."""
    return f"this is {name}: {_FORMATS[name][1]}"
