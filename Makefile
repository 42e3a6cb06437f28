# Every target sets up what it needs from Python, gcc and make alone.
PYTHON ?= python3
CORES ?= all
UV := .tools/bin/uv
BIN := .venv/bin
SANITIZED := build/sanitize

OLDEST := build/oldest
CORE := CMakeLists.txt $(shell find src -name '*.pyx' -o -name '*.px[di]' -o -name '*.h')
SYNC := $(UV) sync --frozen --python $(PYTHON) --no-build-isolation-package dosefind
RUN_ONLY := --inexact --no-default-groups --group build

.PHONY: run test test-slurm test-sanitize test-oldest test-core test-clang
.PHONY: lint bench sbc docs papers reference chromium setup install

run: install ## Run the default study
	$(BIN)/dosefind run config/config.yaml --cores $(CORES)

test: lint docs chromium ## Run every check
	$(BIN)/pytest -n auto --dist worksteal

test-slurm: setup ## Run a study through a real one-node Slurm; needs root and Debian's packages
	tests/slurm/with-cluster.sh $(BIN)/pytest tests/slurm/on_cluster.py

# Every declared dependency at its lower bound, in an environment of its own.
OLDEST_TESTS ?= tests/release tests/cli tests/files tests/documents tests/report/test_exports.py \
	tests/tumor/test_analysis.py tests/pipeline/test_table_files.py tests/workflow/test_module.py \
	tests/workflow/test_commands.py tests/workflow/test_calibrating.py tests/oldest/at_the_bounds.py
test-oldest: setup ## Run studies and the commands at the lowest declared versions
	$(UV) venv --quiet --clear --python $(PYTHON) $(OLDEST)
	$(UV) pip install --quiet --python $(OLDEST) --resolution lowest-direct -r pyproject.toml
	$(UV) pip install --quiet --python $(OLDEST) pytest hypothesis odfpy xlwt
	$(UV) pip install --quiet --python $(OLDEST) --no-deps $$($(BIN)/python tools/build.py $(OLDEST))
	DOSEFIND_NEWEST=$(CURDIR)/$(BIN)/python $(OLDEST)/bin/python -m pytest $(OLDEST_TESTS)

# A second environment that holds only another build of the core, and borrows all else from .venv.
define another_core
	$(BIN)/python -m venv --without-pip $(1)/venv
	echo $(CURDIR)/.venv/lib/python*/site-packages \
		> "$$(echo $(1)/venv/lib/python*/site-packages)/borrowed.pth"
	$(UV) pip install --python $(1)/venv --no-deps --no-compile-bytecode --reinstall \
		--no-build-isolation -C build-dir=$(1)/core -C install.strip=false $(2) --editable .
endef

CORE_TESTS ?= tests/core tests/designs tests/truth tests/tumor tests/pipeline/test_extremes.py
test-core: setup ## Test the compiled core and the pinned results alone, as on a new platform
	$(BIN)/pytest $(CORE_TESTS) tests/release tests/pipeline/test_instruction_sets.py

test-clang: setup ## Build the core with clang, test it, and compare its tables with gcc's
	$(call another_core,build/clang,-C cmake.define.CMAKE_C_COMPILER=clang)
	DOSEFIND_GCC=$(CURDIR)/$(BIN)/python build/clang/venv/bin/python -m pytest \
		tests/pipeline/against_gcc.py $(CORE_TESTS) tests/release

# The tests that inject a NaN past the study's checks are left out.
SANITIZED_TESTS ?= $(CORE_TESTS)
test-sanitize: setup ## Run the core with bounds checks, ASan and UBSan
	$(call another_core,$(SANITIZED),-C cmake.define.DOSEFIND_SANITIZE=ON \
		-C cmake.define.DOSEFIND_PATHS=portable)
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 DOSEFIND_ISA=portable \
		$(SANITIZED)/venv/bin/python -m pytest -n auto --dist worksteal --capture=sys \
		-k "not a_nan" $(SANITIZED_TESTS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(BIN):$$PATH" cython-lint $$(find src -name '*.pyx' -o -name '*.pxd')
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow config/examples/parent-workflow/Snakefile
	$(BIN)/snakemake --lint

bench: setup ## Measure the speed, beside rstan, JAGS and mice. ARGS=--help lists the options
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks $(ARGS)

sbc: setup ## Check each MCMC sampler by simulation-based calibration
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.sbc $(ARGS)

docs: setup ## Build the manual into site/
	$(BIN)/mkdocs build --strict

papers: setup ## Run every paper's study, and rewrite the figures of docs/reproduction.md
	set -e; for study in config/papers/*.yaml; do $(BIN)/dosefind run $$study --cores $(CORES); done
	$(BIN)/python tools/reproduction.py results

reference: setup ## Rewrite the JSON Schema and the reference of keys from the settings
	$(BIN)/python tools/codes.py
	$(BIN)/python tools/reference.py

chromium: ## Install a browser for the report's tests, if there is none
	sh tools/chromium.sh

setup: .venv/compiled ## Create .venv with the developers' tools, and compile the core
	$(SYNC)
	$(BIN)/python -m compileall -q src # or each job would, where PYTHONDONTWRITEBYTECODE is set

install: .venv/compiled ## The same without the developers' tools
	$(SYNC) $(RUN_ONLY)
	$(BIN)/python -m compileall -q src

# uv hides a build's progress. So the core is compiled here, and uv then finds it up to date.
.venv/compiled: $(CORE) | $(UV)
	$(SYNC) $(RUN_ONLY) --no-install-project
	$(BIN)/python tools/build.py build > /dev/null
	touch $@

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet "uv>=0.8"
