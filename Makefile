PYTHON ?= python3
BIN := .venv/bin
CORE := $(shell find $(addprefix fsw/colamon/,_abi _core _build) -name '*.py' -o -name '*.c')

# The compiled core is kept here, so that only a change to its sources compiles it again.
export COLAMON_BUILD_CACHE ?= $(CURDIR)/build/cache

# pip sets up Numba for the build alone, and would take longer to byte-compile it than to use it.
INSTALL := PIP_COMPILE=0 $(BIN)/pip install --compile --quiet --disable-pip-version-check --editable

.PHONY: demo test test-long test-install variants wheels cortex-m7 bench fuzz

demo: .venv/demo-ready
	$(BIN)/colamon-sim demo

test: .venv/core-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest --numprocesses 3 --dist loadfile

test-long: variants
	$(BIN)/pytest -m slow

# A checkout compiles only the variant of the core that its machine loads. This adds the others.
variants: .venv/core-ready
	$(BIN)/python -m colamon._build

# For other computers: see docs/deployment.md. WHEELS picks some, as in: make wheels WHEELS=armv7l
WHEELS ?= aarch64 armv7l
wheels: .venv/test-ready
	for arch in $(WHEELS); do COLAMON_ARCH=$$arch $(BIN)/python -m build --wheel --no-isolation || exit; done

cortex-m7: .venv/core-ready
	$(BIN)/python -m colamon._build --also cortex-m7
	mkdir -p dist/cortex-m7
	cp $(addprefix fsw/colamon/_lib/,colamon-cortex-m7.o colamon.h) dist/cortex-m7

# The table of docs/figures.md. PARTS picks some of it, as in: make bench PARTS=assessment
bench: .venv/bench-ready
	$(BIN)/python -m benchmarks $(PARTS)

# Wheels and git URLs, installed outside the checkout: on each supported Python that is present, and on emulated ARM.
test-install: variants
	$(BIN)/pytest -m slow -rs tests/hil/test_install.py tests/hil/test_arm_wheels.py

FUZZ_SECONDS ?= 600
fuzz: .venv/core-ready
	$(BIN)/python -m colamon._build --native --checked --output build/checked
	$(BIN)/python tests/hil/fuzz.py --core build/checked --seconds $(FUZZ_SECONDS)

# The campaigns of docs/figures.md, from scratch.
CAMPAIGNS := build/campaigns
CAMPAIGN = $(BIN)/colamon-sim campaign --results $(CAMPAIGNS)/$(1).jsonl
RANDOM_DRAG := --set random_drag.gusts=0.2 --set random_drag.drift=0.05
.PHONY: campaigns
campaigns: .venv/core-ready
	rm -rf $(CAMPAIGNS) && mkdir -p $(CAMPAIGNS)
	$(call CAMPAIGN,drift) drag-drift --runs 100
	$(call CAMPAIGN,drift-loss) drag-drift --runs 100 --loss 0.3
	$(call CAMPAIGN,drift-random) drag-drift --runs 100 $(RANDOM_DRAG)
	$(call CAMPAIGN,swarm) swarm --runs 6
	$(call CAMPAIGN,swarm-loss) swarm --runs 6 --loss 0.3
	$(call CAMPAIGN,swarm-random) swarm --runs 6 $(RANDOM_DRAG)
	$(call CAMPAIGN,safe) safe-ei --runs 200
	$(call CAMPAIGN,safe-loss) safe-ei --runs 200 --loss 0.3
	$(call CAMPAIGN,calibration-drag) calibration-drag --runs 4000 --no-avoid
	$(call CAMPAIGN,calibration-random) calibration-random-drag --runs 4000 --no-avoid
	$(call CAMPAIGN,calibration-bare) calibration-random-drag --runs 4000 --no-avoid --set navigation.noise_fields=false

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "colamon needs Python 3.11 or newer; name one, as in: make demo PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/demo-ready: pyproject.toml hatch_build.py $(CORE) | $(BIN)/pip
	@echo "Installing into .venv and compiling the core. The first time takes about a minute."
	$(INSTALL) .
	@touch $@

.venv/test-ready: pyproject.toml hatch_build.py | $(BIN)/pip
	@echo "Installing into .venv with the test tools, and compiling the core. The first time takes a few minutes."
	$(INSTALL) '.[test]'
	@touch .venv/demo-ready $@ .venv/core-ready

# The test tools include Numba, so a change to the core needs no new installation.
.venv/core-ready: .venv/test-ready $(CORE)
	$(BIN)/python -m colamon._build --native
	@touch .venv/demo-ready $@

.venv/bench-ready: .venv/demo-ready
	$(INSTALL) '.[bench]'
	@touch $@
