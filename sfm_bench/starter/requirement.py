"""How another machine can install this very sfm-bench.

It is on no index, where a stranger may own its name, so it is never asked for by name alone.
"""

import base64
import hashlib
import io
import json
import zipfile
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit

from sfm_bench import catalogue
from sfm_bench.runs.identity.provenance import commit

_PACKAGE = Path(__file__).parents[1]
_WHEEL = "Wheel-Version: 1.0\nGenerator: sfm-bench\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def remote_source() -> str | None:
    """The URL that it was installed from, pinned and without a password. None if that is local."""
    origin = json.loads(metadata.distribution("sfm-bench").read_text("direct_url.json") or "{}")
    url = urlsplit(str(origin.get("url", "")))
    if url.scheme in ("", "file") or url.query:
        return None
    host = url.netloc.rpartition("@")[2]
    user = f"{url.username}@" if url.scheme == "ssh" and url.username else ""
    plain = url._replace(netloc=user + host).geturl()
    if control := origin.get("vcs_info"):
        plain = f"{control['vcs']}+{plain}@{control['commit_id']}"
    return plain + (f"#subdirectory={origin['subdirectory']}" if "subdirectory" in origin else "")


def wheel() -> tuple[str, bytes]:
    """The name and content of a wheel of the running package, which may have outlived its own."""
    installed = metadata.distribution("sfm-bench")
    stem = f"sfm_bench-{installed.version}"
    files = {
        f"{place}/{path.relative_to(root).as_posix()}": path.read_bytes()
        for place, root in (
            ("sfm_bench", _PACKAGE),
            ("sfm_bench/conf", catalogue.built_in_folder()),
        )
        for path in sorted(root.rglob("*"))
        if path.is_file() and "__pycache__" not in path.relative_to(root).parts
    }
    files["sfm_bench/COMMIT"] = commit().encode()
    for name in ("METADATA", "entry_points.txt"):
        files[f"{stem}.dist-info/{name}"] = (installed.read_text(name) or "").encode()
    files[f"{stem}.dist-info/WHEEL"] = _WHEEL.encode()
    record = f"{stem}.dist-info/RECORD"
    lines = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[record] = "".join([*lines, f"{record},,\n"]).encode()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return f"{stem}-py3-none-any.whl", buffer.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
