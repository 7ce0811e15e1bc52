# Every target sets up the virtual environment first. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: demo install test test-slow lint docs reference reports suite-reports paper-report clean

demo: $(READY)
	$(BIN)/sfm-bench run experiment=quickstart hydra/launcher=cores out=demo/results
	$(BIN)/sfm-bench report demo/results --out demo/report --latest

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(BIN)/python -c "import sfm_bench.api.minimize, sfm_bench.solvers.projected" # compiles the kernels
	touch $@

test: $(READY)
	$(BIN)/python -m pytest --quiet --numprocesses=auto --maxprocesses=4 --dist=worksteal

test-slow: $(READY)
	$(BIN)/python -m pytest --quiet -m slow --numprocesses=auto --maxprocesses=4 --dist=worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site. Any warning fails, as for a broken link or a page that the index lacks.
docs: $(READY)
	rm -rf build/site build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning -c docs -d build/doctrees . build/site
	@echo wrote build/site/index.html

# Each report twice: with all its files in reports/full, and as the page alone, which is committed.
reports: suite-reports paper-report

# The pages in the folders that this file names link to each other.
SUITE_REPORTS := standard hard large noisy evaluations online timed surrogates
SERIES := reports/.sfm-bench-reports
$(SERIES): Makefile
	printf '%s\n' $(SUITE_REPORTS) paper history > $@

suite-reports: $(READY) $(SERIES)
	for suite in $(SUITE_REPORTS); do \
		$(BIN)/sfm-bench report --suite $$suite --out reports/full/$$suite && \
		$(BIN)/sfm-bench report --suite $$suite --out reports/$$suite --page-only || exit; \
	done

paper-report: $(READY) $(SERIES)
	$(BIN)/sfm-bench paper --out reports/full/paper
	$(BIN)/sfm-bench paper --out reports/paper --store reports/full/paper/store --redraw --page-only

reference: $(READY)
	$(BIN)/python -m scripts.reference $(SUITES) $(if $(SOLVERS),--solvers $(SOLVERS))

clean:
	rm -rf $(VENV) .asv build demo

include benchmarks/asv.mk
