#!/usr/bin/env bash
# Install the committed code as a user would, and use it from a folder outside the checkout.
#   scripts/wheel_test.sh [wheel|git] [init]      PYTHON chooses the interpreter
# With `init` it goes on to scripts/init_test.sh, which judges times and so is no part of CI.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
commit=$(git -C "$checkout" rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
"${PYTHON:-python3}" -m venv env
export PATH=$work/env/bin:$PATH
unset PYTHONPATH

if [ "${1:-wheel}" = git ]; then
    pip install --quiet "git+file://$checkout"
else
    git clone --quiet "$checkout" source
    pip wheel --quiet --no-deps --wheel-dir dist ./source
    rm -rf source
    pip install --quiet dist/*.whl
fi

cp -r "$checkout/examples" mine
sfm-bench list --config-dir mine >list.txt
grep -q heavy_ball list.txt
sfm-bench check --config-dir mine problem=projects solver=heavy_ball,scipy_lbfgs
for launcher in basic cores submitit_local; do
    sfm-bench run -m --config-dir mine problem=projects solver=heavy_ball,scipy_lbfgs,zo_forward \
        seeds=2 budget.chains=2000 hydra/launcher=$launcher out=$launcher
done
sfm-bench report basic --out page
python - "$commit" <<'PYTHON'
import sys

import sfm_bench

basic, *others = (sfm_bench.load_runs(store) for store in ("basic", "cores", "submitit_local"))
assert "site-packages" in sfm_bench.__file__
assert len(basic) == 6 and set(basic.commit) == {sys.argv[1]}, set(basic.commit)
assert all(other[["run_id", "value", "queries"]].equals(basic[["run_id", "value", "queries"]]) for other in others)
print("the installed package works outside the checkout, with every launcher")
PYTHON

# A C++ program, an Octave script and a routine each get a rank among a suite's shipped results.
g++ -O2 -o descent mine/descent.cpp
sfm-bench run -m --config-dir mine problem=iwata,coverage seeds=2 budget.chains=200 out=entered \
    solver=external,annealing \
    "solver.command='./descent','octave --quiet --no-history mine/conditional_gradient.m'"
sfm-bench report entered --reference --out ranked
python - <<'PYTHON'
import pandas as pd

scores = pd.read_csv("ranked/tables/scores.csv")
for name in ("descent)", "conditional_gradient.m", "annealing", "min_norm_point"):
    (row,) = scores[scores.solver_label.str.contains(name, regex=False)].itertuples()
    assert row.rank >= 1 and row.runs == 4 and row.targets_met > 0, row
    print(f"{row.solver_label} has rank {row.rank} of {len(scores)}")
PYTHON

# An offline and an online solver and a program are packed, and outlive their author's folder.
mkdir author referee
cd author
cp -r ../mine conf
mv ../descent .
printf '_target_: player.player\nonline: true\n' >conf/solver/player.yaml
cat >conf/player.py <<'PYTHON'
def player(oracle, x, rng):
    while True:
        yield (x := (x - 0.1 * oracle.subgradient(x)).clip(0, 1))
PYTHON
offline=(problem=iwata seeds=2 budget.chains=50)
online=(problem=switching seeds=2 budget.iterations=20)
sfm-bench run -m --config-dir conf "${offline[@]}" solver=heavy_ball,external solver.command=./descent
sfm-bench run --config-dir conf "${online[@]}" solver=player
sfm-bench pack results --out ../referee/paper.zip
cd ../referee
rm -rf ../author
sfm-bench replay paper.zip --out check | grep "agree in all 6 runs"
python -c "
import sys, sfm_bench
sfm_bench.run('solver=subgradient', *sys.argv[1:4])
sfm_bench.run('solver=online_zo', *sys.argv[4:])" "${offline[@]}" "${online[@]}"
sfm-bench report results --against paper.zip --out page
grep -qF "heavy_ball [paper]" page/tables/scores.csv
grep -qF "external [paper]" page/tables/scores.csv
grep -qF "player [paper]" page/tables/online-ranks.csv
cd ..

# A surrogate gets a figure and a table of its time against the built-in extensions.
sfm-bench check --config-dir mine extension=pairwise
sfm-bench run --config-dir mine experiment=surrogates solver=subgradient seeds=3 \
    problem.n=50 problem.labelled=8 budget.seconds=0.05 out=timed
sfm-bench report timed --cost seconds --width column --out columns
for name in pairwise nystrom; do
    grep -q "$name" columns/tables/savings.tex
    grep -q "$name" columns/figures/ranking-clustering.csv
done
test -s columns/figures/ranking-clustering.pdf

pip install --quiet pytest
python "$checkout/scripts/tutorial.py"

if [ "${2:-}" = init ]; then
    pip install --quiet "asv>=0.6.6,<0.7"
    "$checkout/scripts/init_test.sh"
fi
