"""What is never saved: text from the environment, absolute paths, and text that is not UTF-8.

A mark such as <env:TOKEN:4f0c…> takes the place of a variable's value, and <path:9d21…> that of a
folder outside the working one. Their digests tell variants apart.
"""

import hashlib
import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from sfm_bench.plan_cache import per_plan

Secrets = Mapping[str, str]  # the mark for each text
_NONE: Secrets = {}
# The value was the variable's text, or what oc.decode makes of that, or computed in another way.
TEXT, DECODED, DERIVED = "env", "env-decoded", "env-derived"
VARIABLE = re.compile(r"<(env|env-decoded|env-derived):([^:<>]+):([0-9a-f]{12})>")
FOLDER = re.compile(r"<path:([0-9a-f]{12})>")
_PIECE = 8  # this much of a secret gives it away, as where a message has cut or escaped it
_SECRET_NAME = re.compile("KEY|TOKEN|SECRET|PASSW|LICEN[CS]E|CREDENTIAL", re.IGNORECASE)
_START = r"(?:(?<![\w./~>)\]}*-])|(?<=://)|(?<=-[A-Za-z]))"
_STEP = r"""/[^\s/'",:;=()\[\]<>]+"""
_PATH = re.compile(rf"""(?<=File ")/[^"\n]+|{_START}(?:{_STEP}){{2,}}""")


@cache
def _digest(name: str, text: str) -> str:
    """A slow one, since a secret may be short enough to guess."""
    return hashlib.pbkdf2_hmac("sha256", ascii(text).encode(), ascii(name).encode(), 20_000)[
        :6
    ].hex()


def mark(name: str, text: str, kind: str = TEXT) -> str:
    return f"<{kind}:{name}:{_digest(name, text)}>"


@per_plan
def likely_secrets() -> dict[str, str]:
    """The name for each value of a variable that is named like a key, whoever has read it."""
    return {
        text: name
        for name, text in sorted(os.environ.items())
        if len(text) >= _PIECE and _SECRET_NAME.search(name) and not os.path.exists(text)  # noqa: PTH110
    }


def marked(text: str, names: Mapping[str, str]) -> str:
    """With a mark for each of these values, which are given with their variables' names."""
    if not (found := sorted((value for value in names if value in text), key=len, reverse=True)):
        return text
    pattern = "|".join([VARIABLE.pattern, *map(re.escape, found)])
    return re.sub(pattern, lambda hit: hit[0] if hit[1] else mark(names[hit[0]], hit[0]), text)


def without_secrets(text: str, secrets: Secrets = _NONE) -> str:
    """A message as it may be printed, since logs are published too."""
    for secret, sign in sorted(secrets.items(), key=lambda pair: -len(pair[0])):
        if len(secret) >= _PIECE // 2 and not os.path.isdir(secret):  # noqa: PTH112
            size = min(_PIECE, len(secret))
            pieces = {secret[i : i + size] for i in range(len(secret) - size + 1)}
            covered = bytearray(len(text))
            for i in (i for i in range(len(text)) if text[i : i + size] in pieces):
                covered[i : i + size] = b"x" * size
            for span in reversed(list(re.finditer(b"x+", covered))):
                text = text[: span.start()] + sign + text[span.end() :]
    return marked(text, likely_secrets())


def public_text(text: str, secrets: Secrets = _NONE) -> str:
    """A message, a traceback or a command as it may be saved."""
    text = _from_roots(without_secrets(text, secrets))
    return _PATH.sub(
        lambda path: re.sub(".*/(site|dist)-packages/|.*/", ".../", path[0], count=1), text
    )


def public_command(line: str, secrets: Secrets) -> str:
    """Word by word, so that quoting hides nothing."""
    try:
        words = shlex.split(line)
    except ValueError:
        return public_text(line, secrets)
    public = [public_text(word, secrets) for word in words]
    return line if public == words else shlex.join(public)


def _from_roots(text: str) -> str:
    """The working folder becomes a dot, and the home folder loses its name."""
    if "/" not in text:
        return text
    roots = {str(Path(__file__).parent): "/_/site-packages/sfm_bench"}
    roots |= {str(Path.home()): "/home/~", str(Path.cwd()): "."}
    longest = sorted(roots.keys() - {"/"}, key=len, reverse=True)
    pattern = f"{_START}({'|'.join(map(re.escape, longest))})(?![\\w.-])"
    return re.sub(pattern, lambda root: roots[root[0]], text)


def _public_path(path: str) -> str:
    """Text such as /api/v1 is no path, and stays."""
    top = path.split("/")[1]
    if top == "dev" or not (top in ("home", "Users") or os.path.isdir(f"/{top}")):  # noqa: PTH112
        return path
    if (near := _from_roots(path)).startswith("."):
        return near
    folder, _, name = near.rstrip("/").rpartition("/")
    return f"<path:{hashlib.sha256(ascii(folder).encode()).hexdigest()[:12]}>/{name}"


def _public_option(text: str) -> str:
    if text.startswith("/") and not re.search(r"[\s:,=]/", text):  # it may hold spaces
        return _public_path(text)
    return _PATH.sub(lambda path: _public_path(path[0]), _from_roots(text))


def _public_program(command: Any) -> Any:
    """A program that the PATH finds by its name needs no folder."""
    try:
        words = shlex.split(command) if isinstance(command, str) else command
    except ValueError:
        words = None
    if not (words and isinstance(words, list)):
        return mapped(command, _public_option)
    public, name = mapped(words, _public_option), Path(str(words[0])).name
    if words[0] == sys.executable or (
        str(words[0]).startswith("/") and (words[0] == shutil.which(name))
    ):
        public[0] = name
    if isinstance(command, list) or public == words:
        return public if isinstance(command, list) else command
    return " ".join(w if re.fullmatch(r"[^\s'\"\\]+", w) else shlex.quote(w) for w in public)


def public_config(config: Mapping[str, Any]) -> dict[str, Any]:
    """Without absolute paths, and with marks for the `likely_secrets` in the user's own options."""
    public = dict(config)
    for group in config.keys() & {"problem", "solver", "extension", "env_set"}:
        node = public[group] = dict(config[group])
        built_in = str(node.get("_target_")).startswith("sfm_bench.")
        for key in node.keys() - {"name", "_target_"}:
            if key == "command" or not built_in:
                node[key] = mapped(node[key], lambda text: marked(text, likely_secrets()))
            is_program = key == "command" and built_in
            node[key] = (
                _public_program(node[key]) if is_program else mapped(node[key], _public_option)
            )
    return public


def public_messages(run: Mapping[str, Any], secrets: Secrets) -> dict[str, str]:
    """The columns of a run that may quote anything."""
    quoting = ("error", "traceback", *([] if run.get("certified") else ["certificate"]))
    return {key: public_text(run[key], secrets) for key in quoting if run.get(key)}


def public_old_run(run: Mapping[str, Any]) -> dict[str, str]:
    """The columns to replace in a run of a release that saved everything as it was."""
    config, command, secrets = _old(run.get("config", "{}"), run.get("command", ""))
    return public_messages(run, secrets) | {"config": config, "command": command}


@per_plan
def _old(stored: str, command: str) -> tuple[str, str, Secrets]:
    """It did not note what came from the environment, but its command and its `env_set` may."""
    config = json.loads(stored)
    names = {str(text): name for name, text in config.get("env_set", {}).items()}
    if "env_set" in config:
        config["env_set"] = {
            name: mark(name, str(text)) for name, text in config["env_set"].items()
        }
    secrets = {text: mark(name, text) for text, name in names.items()}
    for group, key, name in re.findall(r"(\w+)\.(\w+)=\S*?\$\{oc\.env:\s*(\w+)", command):
        node = config.get(group, {})
        own = key == "command" or not str(node.get("_target_")).startswith("sfm_bench.")
        if own and key in node and group != "budget":
            secrets[str(node[key])] = node[key] = mark(name, str(node[key]), DERIVED)
    public = public_config(config)
    text = stored if public == json.loads(stored) else json.dumps(public)
    return text, public_command(command, secrets), secrets


def mapped(value: Any, change: Callable[[str], Any]) -> Any:
    """JSON-like data with each text in it changed, other than its keys."""
    if isinstance(value, dict):
        return {key: mapped(inner, change) for key, inner in value.items()}
    if isinstance(value, list):
        return [mapped(inner, change) for inner in value]
    return change(value) if isinstance(value, str) else value


def as_utf8(text: str) -> str:
    """A byte that was not UTF-8, as in an old file's name, is spelt out as \\xe9; in JSON too."""
    text = re.sub("[\ud800-\udfff]", lambda hit: _spelt(ord(hit[0])), text)
    escapes = r"\\\\|\\ud[89ab]..\\ud[c-f]..|\\u(d[89a-f][0-9a-f]{2})"  # only the last stands alone
    return re.sub(escapes, lambda hit: "\\" + _spelt(int(hit[1], 16)) if hit[1] else hit[0], text)


def _spelt(point: int) -> str:
    return f"\\x{point - 0xDC00:02x}" if 0xDC80 <= point <= 0xDCFF else f"\\x{point:04x}"
