PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

# Notebooks run in book/, so a relative path would lose its meaning.
ifdef RMLIB_DATA
override RMLIB_DATA := $(shell cd "$(RMLIB_DATA)" 2>/dev/null && pwd || echo "$(RMLIB_DATA)")
export RMLIB_DATA
endif

# `make book FRESH=paper` (or quick) draws on a new run instead of results/.
ifdef FRESH
export RMLIB_RESULTS := $(CURDIR)/_build/results-$(FRESH)
endif

.PHONY: source lab publishable book html pdf test measure figure versions blind lint pages wheel bench joint survey validation studies zdcf cream

# `make book WHEELS=` compiles whatever has no wheel.
WHEELS ?= --only-binary :all:

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))' || { \
	  echo "rmlib needs Python 3.11 to 3.14, for which its dependencies have wheels."; \
	  echo "Name one, as in: make book PYTHON=python3.13"; exit 1; }
	$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-deps $(WHEELS) celerite2 llvmlite numba || { \
	  echo "celerite2 or numba could not be installed from a wheel. The README gives the way for this platform."; exit 1; }
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[book,dask,dev,survey]"
	touch $@

# The notebooks run side by side in a copy of the book, and Sphinx then only sets their outputs.
# nbmake skips any path with _build in it.
SOURCE := _source
RUN := PATH="$(CURDIR)/$(BIN):$$PATH" pytest -n logical --dist worksteal

source: $(READY)
	rm -rf $(SOURCE)
	mkdir -p $(SOURCE)
	cp -R book _toc.yml CONTRIBUTING.md $(SOURCE)
	sed 's/execute_notebooks: force/execute_notebooks: "off"/' _config.yml > $(SOURCE)/_config.yml

book: source
	@[ "$${RMLIB_OFFLINE:-0}" != 0 ] || $(BIN)/rmlib data download || echo "Using stand-in curves."
	$(if $(FRESH),$(BIN)/rmlib reproduce --profile $(FRESH) --out $(RMLIB_RESULTS) > /dev/null)
	LOKY_MAX_CPU_COUNT=1 $(RUN) --nbmake --overwrite --nbmake-timeout=600 tests/test_stored.py $(SOURCE)/book
	$(MAKE) html

test: $(READY)
	RMLIB_OFFLINE=1 $(RUN) tests

# From the notebooks as `make book` last ran them.
html: $(READY)
	rm -rf _build/html _build/.doctrees _build/jupyter_execute
	$(BIN)/jupyter-book build --warningiserror --keep-going --path-output . $(SOURCE)

publishable:
	@test -f _build/html/book/index.html || { echo "There is no book; run make book."; exit 1; }
	@! grep -q STAND-IN _build/html/book/index.html || { \
	  echo "The book was built from stand-in curves; run rmlib data download, and build it again."; exit 1; }

lab: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt jupyterlab jupyterlab-myst
	cd book && ../$(BIN)/jupyter lab index.ipynb

_build/html/index.html:
	$(MAKE) book

pdf: _build/html/index.html
	$(BIN)/python book/_ext/pdf.py _build/html _build/book.pdf

figure: $(READY)
	cd book && ../$(BIN)/python -c 'from tools.paper_figures import headline; headline().savefig("_static/reproduction.png", dpi=110)'

# The tests without constraints.txt: on the lowest versions that we allow, or on the highest.
RESOLUTION ?= lowest-direct
OTHER := _build/$(RESOLUTION)/bin
versions:
	$(PYTHON) -m venv _build/$(RESOLUTION)
	$(OTHER)/pip install --quiet uv pytest pytest-xdist
	$(OTHER)/uv pip install --quiet --python $(OTHER)/python --resolution $(RESOLUTION) --editable ".[dask,survey]"
	RMLIB_OFFLINE=1 $(OTHER)/pytest -n logical $(or $(TESTS),tests)

blind: $(READY)
	RMLIB_OFFLINE=1 $(BIN)/pytest -n logical -p blind $(addprefix tests/,core echo observer)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	@echo "The book may use public names only"
	! grep -rnE --include=*.py --include=*.ipynb '(rmlib|paper|plots|processes|systematics|transfer)[.a-z]*\._[a-z]|from rmlib[.a-z]* import (.*[ (])?_[a-z]' book

pages: $(READY)
	$(BIN)/pytest .ci/test_pages.py

wheel: $(READY)
	$(BIN)/pytest .ci/test_wheel.py

_build/pypetal: | $(READY)
	$(BIN)/python -m pip install --quiet --no-deps --ignore-requires-python --target $@ pypetal==1.0.1

bench: $(READY) _build/pypetal
	$(BIN)/python -m benchmarks.speed _build/pypetal
	$(BIN)/python -m benchmarks.scaling

# Some benchmarks run beside an earlier release, which a shallow clone lacks.
_build/release-%: | $(READY)
	git cat-file -e $* || { echo "Run git fetch --unshallow first."; exit 1; }
	$(BIN)/python -m pip install --quiet --no-deps --target $@ loky
	git archive $* rmlib | tar -x -C $@

measure: _build/release-68c0ff5
	$(BIN)/python -m benchmarks.measure $<
	$(BIN)/python -m benchmarks.waits $<

joint: _build/release-68c0ff5
	$(BIN)/python -m benchmarks.joint $<

# Each resumes from its file in studies/results; delete that to start again.
studies: $(READY)
	for name in real calibration sky shapes discs outliers telescopes false_alarms litmus challenge together aliases settings half_step penalty ceiling; do $(BIN)/python -m studies.$$name || exit; done

_build/pyzdcf:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet pyzdcf==1.0.3

zdcf: $(READY) _build/pyzdcf
	$(BIN)/python -m benchmarks.zdcf_peer _build/pyzdcf/bin/python

_build/pycream2:
	$(PYTHON) -m venv $@
	$@/bin/python -m pip install --quiet pycream2==0.1.0 --editable .

cream: _build/pycream2
	_build/pycream2/bin/python -m studies.cream

survey: $(READY)
	$(BIN)/python -m benchmarks.survey

validation: $(READY)
	$(BIN)/python -m studies.validation
