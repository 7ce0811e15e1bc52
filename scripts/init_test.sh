#!/usr/bin/env bash
# As a user would: start a project, commit a comment, a wasted query and a slowdown, and see asv
# and the gate each name the two bad commits and pass the comment. Then move the query into C, waste
# one there, and see both catch that. Last, run the steps of the project's workflow in a clean clone.
# It uses the sfm-bench, asv and pytest on the PATH. `wheel_test.sh wheel init` gives it a wheel's.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export XDG_CONFIG_HOME=${XDG_CONFIG_HOME:-$HOME/.config} # where pip may have its settings
export HOME=$work # for asv's file on the machine, and the cache of builds
export GIT_AUTHOR_NAME=user GIT_AUTHOR_EMAIL=user@example.org
export GIT_COMMITTER_NAME=user GIT_COMMITTER_EMAIL=user@example.org

sfm-bench init "$work/my project"
cd "$work/my project"
pip install --quiet --dry-run --no-deps --ignore-installed -r requirements-bench.txt
pytest --quiet
git add --all
git commit --quiet --message start
git tag start

commit() { # TAG, and a line of conf/mine.py with what replaces it
    python - "$2" "$3" <<'PYTHON'
import pathlib
import sys

path, (old, new) = pathlib.Path("conf/mine.py"), sys.argv[1:]
assert old in path.read_text(), old
path.write_text(path.read_text().replace(old, new.replace(" | ", "\n        ")))
PYTHON
    git commit --quiet --all --message "$1"
    git tag "$1"
}
commit comment 'yield x' '# Only a comment. | yield x'
commit query 'g = oracle.subgradient(x)' 'oracle.subgradient(x) | g = oracle.subgradient(x)'
commit slowdown 'yield x' 'sum(range(1500)) | yield x'

expect() { # the exit code, a pattern that the output must hold, and the command
    local code=0
    "${@:3}" >"$work/said" 2>&1 || code=$?
    if [ "$code" != "$1" ] || ! grep -E "$2" "$work/said"; then
        cat "$work/said"
        echo "error: ${*:3} exited with $code; expected $1, and $2" >&2
        exit 1
    fi
}
sweep=(--config-dir conf solver=mine problem=graph_cut budget.chains=2000)
expect 0 '^No regression' sfm-bench gate comment~ comment "${sweep[@]}"
expect 1 'whole curve .* worse' sfm-bench gate query~ query "${sweep[@]}"
expect 1 'seconds .* worse' sfm-bench gate slowdown~ slowdown "${sweep[@]}"

asv machine --yes >/dev/null
expect 0 'commit .*slowdown' asv run --show-stderr 'comment~..slowdown' --bench 'curve|relative_time'
sfm-bench report --asv .asv/results --out report
python - <<'PYTHON'
import pandas as pd

steps = pd.read_csv("report/tables/commits.csv")
print(steps)
assert set(steps.subject[steps.worse > 0]) == {"query", "slowdown"}
PYTHON
expect 0 'NOT SIGNIFICANTLY CHANGED' asv continuous --show-stderr comment~ comment
expect 1 '^\| \+.*track_curve' asv continuous query~ query --bench curve
expect 1 '^\| \+.*track_relative_time' asv continuous slowdown~ slowdown --bench relative_time
echo "asv and the gate each name the two bad commits, and pass the comment"

git checkout --quiet -b compiled start
cat >setup.py <<'PYTHON'
from setuptools import Extension, setup

setup(name="fast", version="1", packages=[], ext_modules=[Extension("fast", ["fast.c"])])
PYTHON
cat >fast.c <<'C'
#include <Python.h>
static PyObject *ask(PyObject *module, PyObject *arguments) {
    PyObject *oracle, *x, *g = NULL;
    if (!PyArg_ParseTuple(arguments, "OO", &oracle, &x)) return NULL;
    for (int i = 0; i < 1; i++) {
        Py_XDECREF(g);
        if (!(g = PyObject_CallMethod(oracle, "subgradient", "(O)", x))) return NULL;
    }
    return g;
}
static PyMethodDef methods[] = {{"ask", ask, METH_VARARGS, NULL}, {NULL}};
static PyModuleDef fast = {PyModuleDef_HEAD_INIT, "fast", NULL, -1, methods};
PyMODINIT_FUNC PyInit_fast(void) { return PyModule_Create(&fast); }
C
git add --all
commit in-c 'g = oracle.subgradient(x)' 'import fast | g = fast.ask(oracle, x)'
sed -i.old 's/i < 1/i < 2/' fast.c && rm fast.c.old
git commit --quiet --all --message "query in C"
expect 1 'whole curve .* worse' sfm-bench gate in-c HEAD "${sweep[@]}"
expect 1 '^\| \+.*track_curve' asv continuous in-c HEAD --bench curve
echo "asv and the gate each catch a regression that is only in C"

git clone --quiet . "$work/runner"
cd "$work/runner"
python - "$work" <<'PYTHON'
import pathlib
import sys

import yaml

workflow = yaml.safe_load(pathlib.Path(".github/workflows/sfm-bench.yml").read_text())
scripts = [step["run"] for step in workflow["jobs"]["regressions"]["steps"] if "run" in step]
for name, script in zip(("tools", "dependencies", "gate", "guard"), scripts, strict=True):
    pathlib.Path(sys.argv[1], f"{name}.sh").write_text(script)
PYTHON
python -m venv "$work/fresh"
export PATH=$work/fresh/bin:$PATH GITHUB_STEP_SUMMARY=$work/summary.md
step() { bash --noprofile --norc -eo pipefail "$work/$1.sh"; } # as GitHub runs one
expect 0 'Successfully installed.* sfm.bench' step tools
expect 0 'Successfully installed fast' step dependencies
expect 1 'Regression' step gate
expect 1 'came out worse' step guard
git revert --no-edit HEAD >/dev/null
expect 0 'Successfully installed fast' step dependencies
expect 0 '1 passed' step guard
test -z "$(git status --porcelain)"
echo "the workflow runs in a clean clone, and fails on that regression"
