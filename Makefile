PYTHON ?= python3
BIN := .venv/bin
# With this set, each process that a test starts would compile the project anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run cluster faults test fuzz lint bench bench-lists bench-throttling bench-risk bench-history bench-uploads bench-clearing bench-screen bench-stream bench-startup bench-soak bench-sandbox bench-stalls bench-after-trade bench-m7 screenshots catalogue proto stored install requirements

run: .venv/installed
	$(BIN)/python manage.py demo $(ARGS)

cluster: .venv/installed
	$(BIN)/python -m tools.cluster $(ARGS)

faults: .venv/installed
	$(BIN)/python -m tools.faults --count 100 $(ARGS)

# There is one more worker than cores, because tests also wait for their servers.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(os.cpu_count() + 1)')
test: .venv/installed-dev
	$(BIN)/pytest --numprocesses $(WORKERS) --dist loadgroup --no-loadscope-reorder $(ARGS)

EXAMPLES ?= 30
SEED ?= 2
fuzz: .venv/installed-dev
	FUZZ_EXAMPLES=$(EXAMPLES) FUZZ_ROUNDS=$(EXAMPLES) FUZZ_SEED=$(SEED) $(BIN)/pytest -o python_functions='test_* fuzz_*' tests/m7site/test_fuzzing.py tests/limits/test_parsers.py $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	SECRET_KEY=lint $(BIN)/mypy
	PYTHONPATH=client $(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m tools.benchmarks $(ARGS)

bench-lists: .venv/installed
	$(BIN)/python -m tools.benchmarks.lists $(ARGS)

bench-throttling: .venv/installed-dev
	$(BIN)/python -m tools.benchmarks.throttling

bench-risk: .venv/installed
	$(BIN)/python -m tools.benchmarks.risk $(ARGS)

bench-history: .venv/installed
	$(BIN)/python -m tools.benchmarks.history $(ARGS)

bench-uploads: .venv/installed
	$(BIN)/python -m tools.benchmarks.uploads $(ARGS)

bench-clearing: .venv/installed
	$(BIN)/python -m tools.benchmarks.clearing $(ARGS)

bench-screen: .venv/installed-dev
	$(BIN)/python -m tools.benchmarks.screen $(ARGS)

bench-startup: .venv/installed
	$(BIN)/python -m tools.benchmarks.startup $(ARGS)

bench-soak: .venv/installed
	$(BIN)/python -m tools.benchmarks.soak $(ARGS)

bench-sandbox: .venv/installed
	$(BIN)/python -m tools.benchmarks.sandbox $(ARGS)

bench-stalls: .venv/installed
	$(BIN)/python -m tools.benchmarks.stalls $(ARGS)

bench-after-trade: .venv/installed
	$(BIN)/python -m tools.benchmarks.after_trade $(ARGS)

bench-m7: .venv/installed-dev
	$(BIN)/python -m tools.benchmarks.m7 $(ARGS)

bench-stream: .venv/installed
	$(BIN)/python -m tools.benchmarks.stream $(ARGS)

screenshots: .venv/installed-dev
	$(BIN)/python -m docs.screenshots

catalogue: .venv/installed
	$(BIN)/python manage.py catalogue > docs/catalogue.md

proto: .venv/installed-dev
	$(BIN)/python -m grpc_tools.protoc -I stream/proto -o stream/proto/descriptors.binpb client.proto md_energy.proto

stored: .venv/installed-dev
	$(BIN)/python manage.py shell --settings tests.settings -v0 -c 'from tests.stored.make import main; main("$(NAME)")'

install: .venv/installed-dev

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "m7site needs Python 3.11 or later.")'
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	@touch $@

# Pins the dependencies of pyproject.toml anew. Needs uv.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header pyproject.toml
requirements:
	$(COMPILE) --output-file requirements.txt
	$(COMPILE) --all-extras --constraint requirements.txt --output-file requirements-dev.txt
