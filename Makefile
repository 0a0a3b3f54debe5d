PYTHON ?= python3
BIN := .venv/bin
# Where it exists, this runs a command with no route out, so that Ray can reach nothing.
LOOPBACK := $(wildcard ../shared/loopback)
# An editable install is looked for last, so a script beside a clone named `islands` would import the
# clone's bare folder. A link on the path lets Python find the package first.
LINKS = $$(echo .venv/lib/python3*)/site-packages/checkout
# Modules are compiled as they are first imported, and kept: the tests start hundreds of processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test drills lint docs benchmark

run: .venv/.run
	$(LOOPBACK) $(BIN)/islands run examples/cities.toml

test: .venv/.test
	$(LOOPBACK) $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -m "not drill"

drills: .venv/.test
	$(LOOPBACK) $(BIN)/pytest -n 2 -m drill

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	.ci/typecheck

docs: .venv/.docs
	rm -rf build/installed && mkdir -p build/installed && cp -r islands build/installed
	cp -r algorithms topologies cluster build/installed/islands
	$(BIN)/mkdocs build --quiet
	@echo "Open build/manual/index.html"

benchmark: .venv/.peers
	$(LOOPBACK) $(BIN)/python benchmarks/speed.py
	$(LOOPBACK) $(BIN)/python benchmarks/scaling.py growth

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: EXTRAS :=
.venv/.test: EXTRAS := [test,suites,adapters]
.venv/.lint: EXTRAS := [lint]
.venv/.docs: EXTRAS := [docs]
.venv/.peers: EXTRAS := [peers]
.venv/.run .venv/.test .venv/.lint .venv/.docs .venv/.peers: pyproject.toml | $(BIN)/python
	@echo "Installing islands$(EXTRAS) into .venv; this takes a minute the first time."
	$(BIN)/python -m pip install --quiet --no-compile --editable ".$(EXTRAS)"
	@mkdir -p $(LINKS) && ln -sfn "$(CURDIR)/islands" $(LINKS)/islands && echo checkout > $(LINKS).pth
	@touch $@
