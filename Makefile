PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILT_FROM := pyproject.toml CMakeLists.txt $(wildcard native/*.* native/*/*.*)

.PHONY: demo app test lint test-spark sanitize bench calibration docs site dist compat clean

demo: $(VENV)/.product
	$(BIN)/localassoc analyze examples/hair_eye.csv Hair Eye --weights count --plot hair_eye.png
	@echo "The heatmap is in hair_eye.png."

app: $(VENV)/.app
	$(BIN)/localassoc app

# Many tests start a process, which would compile the package again where Python may not cache it.
test: $(VENV)/.tools
	$(BIN)/python -m compileall -q src
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/check_imports.py

# Needs Java 17 or later.
test-spark: $(VENV)/.tools
	$(BIN)/pip install -q pyspark
	$(BIN)/pytest -q -m spark

sanitize:
	mkdir -p build
	$(CXX) -std=c++17 -O1 -g -ffp-contract=off -pthread -fno-sanitize-recover=all \
	    -fsanitize=address,undefined,float-cast-overflow \
	    native/check.cpp native/fisher.cpp native/plan.cpp native/rows.cpp native/sampler.cpp \
	    native/kernels/*.cpp native/patterns/*.cpp -o build/check
	build/check

# Needs R with vcd and survey, for some of the peers. Run it on an idle machine.
bench: $(VENV)/.tools
	$(BIN)/python -m compileall -q src
	for script in permutation exact fisher startup reading collocations compare cooccur discover screen survey survey_memory app; do \
	    $(BIN)/python benchmarks/$$script.py || exit 1; \
	done
	$(BIN)/python benchmarks/kernel.py speed

calibration: $(VENV)/.tools
	$(BIN)/python benchmarks/calibration.py --picture docs/images/calibration.png
	$(BIN)/python benchmarks/paired_calibration.py
	$(BIN)/python benchmarks/compare_calibration.py
	$(BIN)/python benchmarks/screen_calibration.py
	$(BIN)/python benchmarks/discover_calibration.py 200
	$(BIN)/python benchmarks/cooccur_calibration.py
	$(BIN)/python benchmarks/interval_coverage.py
	$(BIN)/python benchmarks/compare_coverage.py
	$(BIN)/python benchmarks/survey_calibration.py
	$(BIN)/python benchmarks/kernel.py accuracy level
	$(BIN)/python benchmarks/supervised_bins.py
	$(BIN)/python benchmarks/reading_guesses.py --seed 3
	$(BIN)/python benchmarks/column_guesses.py

# Rewrites the output that the manual shows, draws its pictures again, and builds the site.
docs: $(VENV)/.tools
	REFRESH_DOCS=1 $(BIN)/pytest -q tests/manual
	$(BIN)/python docs/images/draw.py
	$(MAKE) site

# The manual as a searchable site, in build/site/. A broken link is an error.
site: $(VENV)/.tools
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs build/site

dist: $(VENV)/.tools
	rm -rf dist
	LOCALASSOC_REQUIRE_NATIVE=1 $(BIN)/python -m build
	$(BIN)/python tools/check_install.py sdist wheel app git no-compiler

# The tests on the lowest declared dependencies, and on Python 3.13, which must be installed.
compat: $(VENV)/.tools
	$(BIN)/python tools/check_install.py lowest newest-python

clean:
	rm -rf $(VENV) build dist hair_eye.png

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: $(BUILT_FROM) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.app: $(BUILT_FROM) | $(BIN)/pip
	$(BIN)/pip install -q -e ".[all]"
	touch $@ $(VENV)/.product

$(VENV)/.tools: $(BUILT_FROM) | $(BIN)/pip
	LOCALASSOC_REQUIRE_NATIVE=1 $(BIN)/pip install -q -e ".[dev]"
	touch $@ $(VENV)/.product $(VENV)/.app
