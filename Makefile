# Each target installs what it needs into .venv. `make test PYTHON=python3.13` picks the Python.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-bench

.PHONY: demo dashboard test lint bench bundle pictures chromium

demo: $(VENV)/demo.done
	$(BIN)/jupyter lab example_notebooks/01_tour.ipynb $(if $(filter 0,$(shell id -u)),--allow-root)

dashboard: $(VENV)/demo.done
	$(BIN)/voila example_notebooks/dashboard.ipynb --Voila.ip=127.0.0.1 \
		--Voila.tornado_settings="{'websocket_max_message_size': 200000000}"

test: lint chromium
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadgroup --durations 8

lint: $(VENV)/dev.done node_modules/done
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint
	npm run --silent fresh

bench: $(PEERS)/done chromium
	$(PEERS)/bin/python -m benchmarks $(ONLY)

bundle: node_modules/done
	npm run --silent build

pictures: $(VENV)/dev.done chromium
	$(BIN)/python -m docs.make_pictures

chromium: $(VENV)/dev.done
	@sh .ci/install-chromium $(BIN)/playwright

$(BIN)/python $(PEERS)/bin/python:
	$(PYTHON) -m venv $(patsubst %/bin/python,%,$@)

$(VENV)/%.done: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

$(PEERS)/done: pyproject.toml benchmarks/requirements.txt | $(PEERS)/bin/python
	$(PEERS)/bin/python -m pip install --quiet --editable '.[dev]' -r benchmarks/requirements.txt
	touch $@

node_modules/done: package-lock.json
	npm ci --no-audit --no-fund
	touch $@
