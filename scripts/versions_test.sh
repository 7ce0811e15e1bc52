#!/usr/bin/env bash
# Run the committed tests in a new environment, with the newest or the lowest allowed libraries.
#   scripts/versions_test.sh [newest|lowest] [PYTEST ARGUMENTS]     PYTHON chooses the interpreter
#   scripts/versions_test.sh lowest commands                        only a short try of each command
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet "$checkout" "$work/source"
cd "$work/source"
"${PYTHON:-python3}" -m venv "$work/env"
export PATH=$work/env/bin:$PATH
unset PYTHONPATH

touch "$work/pins.txt"
if [ "${1:-newest}" = lowest ]; then
    python - >"$work/pins.txt" <<'PYTHON'
import tomllib

with open("pyproject.toml", "rb") as file:
    for requirement in tomllib.load(file)["project"]["dependencies"]:
        print(requirement.partition(",")[0].replace(">=", "=="))
PYTHON
fi
project=".[dev]"
[ "${2:-}" != commands ] || project=.
pip install --quiet --no-compile --constraint "$work/pins.txt" --editable "$project"
python --version
pip list --format=freeze 2>/dev/null | grep -iE '^(numpy|scipy|numba|pandas|pyarrow|hydra-core)='
if [ "${2:-}" = commands ]; then
    python scripts/every_command.py
    exit
fi
python -c "import sfm_bench.api, sfm_bench.solvers.projected" # compiles the kernels
python -m pytest --quiet "${@:2}"
