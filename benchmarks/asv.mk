# Tracking commits with asv, and the regression gate. docs/benchmarks.md explains each target.
RANGE ?= HEAD^!
BASE ?= HEAD~1
NEW ?= HEAD
FACTOR ?= 1.1
BENCH ?=
# WIDE=1 adds every other solver, problem and size, and takes far longer.
export SFM_BENCH_WIDE ?= $(WIDE)
BENCH_FLAG = $(if $(BENCH),--bench '$(BENCH)')
# Every solver on one problem, every kind of benchmark, and one size.
QUICK = ^quality\.O.*(curve|dynamic).*(graph_cut|switching)|^(scaling|relative)\..*(idle|(zo_forward|clustering).*, 50\))|^speed\.Targets
INSTALLED = SFM_BENCH_WIDE=1 $(BIN)/asv run --environment existing:$(BIN)/python --show-stderr

.PHONY: asv-machine asv-quick asv-run asv-continuous asv-compare asv-publish history baseline \
	speed planted-faults false-alarms gate-calibration

asv-machine: $(READY)
	@$(BIN)/asv machine --yes > /dev/null 2>&1

asv-quick: asv-machine
	$(INSTALLED) --quick --bench '$(QUICK)'

speed: asv-machine
	$(INSTALLED) --bench '$(or $(BENCH),^speed)'

asv-run: asv-machine
	$(BIN)/asv run --show-stderr $(BENCH_FLAG) '$(RANGE)'

asv-continuous: asv-machine
	$(BIN)/asv continuous --show-stderr --factor $(FACTOR) $(BENCH_FLAG) '$(BASE)' '$(NEW)'

asv-compare: $(READY)
	$(BIN)/asv compare --split --factor $(FACTOR) '$(BASE)' '$(NEW)'

asv-publish: $(READY)
	$(BIN)/asv publish

history: $(READY)
	$(BIN)/sfm-bench report --asv .asv/results --out .asv/history

baseline: $(READY)
	SFM_BENCH_UPDATE_BASELINE=1 $(BIN)/python -m pytest tests/solvers/test_solver_baseline.py

planted-faults: $(READY)
	$(BIN)/python scripts/plant_faults.py

false-alarms: $(READY)
	$(BIN)/python -m scripts.false_alarms

gate-calibration: $(READY)
	$(BIN)/python scripts/gate_calibration.py
