"""Follow docs/tutorial.md in an empty folder, with the sfm-bench and pytest on the PATH.

A block whose first line is a comment with a path is saved there, and a shell block is run. Each
line of a text block must be among what the commands before it printed, apart from its digits.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"
_NEXT = "--- the next output ---"


def _outline(text: str) -> list[str]:
    return [re.sub(r"[\d.,\s]+", " ", line).strip() for line in text.splitlines()]


def follow(page: str, folder: Path) -> list[str]:
    """The lines that the page promises and that were not printed."""
    script, promised = ["set -euo pipefail"], []
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            script.append(text)
        elif language == "text":
            script.append(f"echo {shlex.quote(_NEXT)}")
            promised.append(text)
        elif named := re.match(r"# (\S+)\n", text):
            script.append(f"printf %s {shlex.quote(text)} > {shlex.quote(named[1])}")
        elif language == "latex":
            script += [f"test -s {shlex.quote(path)}" for path in re.findall(r"{(.*?)}", text)]
    person = {
        f"GIT_{role}_{field}": value
        for role in ("AUTHOR", "COMMITTER")
        for field, value in (("NAME", "user"), ("EMAIL", "user@example.org"))
    }
    printed = subprocess.run(
        ["bash", "-c", "\n".join(script)],
        cwd=folder,
        env=os.environ | person,
        stdout=subprocess.PIPE,
        text=True,
    )
    print(printed.stdout)
    printed.check_returncode()
    return [
        line
        for text, output in zip(promised, printed.stdout.split(_NEXT), strict=False)
        for line in _outline(text)
        if line and line not in _outline(output)
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        if missing := follow(PAGE.read_text(encoding="utf-8"), Path(empty)):
            sys.exit("the tutorial shows lines that were not printed:\n" + "\n".join(missing))
    print("the tutorial works as written")
