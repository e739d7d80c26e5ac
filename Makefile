# Each target installs what it needs into .venv. `make test PYTHON=python3.13` picks the Python.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-bench
LOWEST := .venv-lowest
# The lowest stated versions have no wheels for Python 3.13 or later. Their tests skip there.
HAS_LOWEST := $(shell $(PYTHON) -c "import sys; print('yes' * (sys.version_info < (3, 13)))")

.PHONY: demo dashboard test lint docs bench bundle pictures chromium

demo: $(VENV)/demo.done
	$(BIN)/jupyter lab example_notebooks/01_tour.ipynb $(if $(filter 0,$(shell id -u)),--allow-root)

dashboard: $(VENV)/demo.done
	$(BIN)/voila example_notebooks/dashboard.ipynb --Voila.ip=127.0.0.1 \
		--Voila.tornado_settings="{'websocket_max_message_size': 200000000}"

test: lint docs chromium $(if $(HAS_LOWEST),$(LOWEST)/done)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadgroup --durations 8

lint: $(VENV)/dev.done node_modules/done
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent lint
	npm run --silent fresh

docs: $(VENV)/dev.done
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

bench: $(PEERS)/done chromium
	$(PEERS)/bin/python -m benchmarks $(ONLY)

bundle: node_modules/done
	npm run --silent build

pictures: $(VENV)/dev.done chromium
	$(BIN)/python -m docs.make_pictures

chromium: $(VENV)/dev.done
	@sh .ci/install-chromium $(BIN)/playwright

$(BIN)/python $(PEERS)/bin/python $(LOWEST)/bin/python:
	$(PYTHON) -m venv $(patsubst %/bin/python,%,$@)

$(VENV)/%.done: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

$(PEERS)/done: pyproject.toml benchmarks/requirements.txt | $(PEERS)/bin/python
	$(PEERS)/bin/python -m pip install --quiet --editable '.[dev]' -r benchmarks/requirements.txt
	touch $@

# Every floor in pyproject.toml becomes an exact version. Notebook 6 is the host for ipywidgets 7.
$(LOWEST)/done: pyproject.toml | $(LOWEST)/bin/python
	sed -n '/^dependencies/,/^demo/p' pyproject.toml | grep -v '^lab' | sed 's/\[[a-z,]*\]//' \
		| grep -o '[a-z-]*>=[0-9.]*' | sed 's/>=/==/' > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/floors.txt \
		--editable '.[fast,dask]' 'notebook==6.5.7'
	touch $@

node_modules/done: package-lock.json
	npm ci --no-audit --no-fund
	touch $@
