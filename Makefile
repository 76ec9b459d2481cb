# Every target sets up what it needs in .venv: only Python 3.11+ and a C compiler must be there.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# The install compiles nothing, so without a cache every import would parse its source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test lint docs fuzz faults sanitize bench packaging minimums windows aarch64 clean

install: $(READY)

# The demo installs only what it needs, unless all is there already.
demo: $(or $(wildcard $(READY)),$(READY)-hil)
	$(BIN)/rotorlife-hil demo

test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The site is made from the sources alone, so its environment holds the extra and not rotorlife.
docs: .venv-docs/ready
	NO_MKDOCS_2_WARNING=1 .venv-docs/bin/mkdocs build --config-file docs/site/mkdocs.yml
	@echo "Open build/docs/index.html"

.venv-docs/ready: pyproject.toml
	$(PYTHON) -m venv .venv-docs
	$(PYTHON) -c 'import tomllib; extras = tomllib.load(open("$<", "rb"))["project"]["optional-dependencies"]; \
		print(*extras["docs"], sep="\n")' > $@.txt
	.venv-docs/bin/python -m pip install --quiet --no-compile --requirement $@.txt
	touch $@

# Findings and the corpus go to build/fuzz.
FUZZ_SECONDS ?= 30
FUZZ_TARGETS ?= $$($(BIN)/python -m tests.fuzz.targets)
fuzz: $(READY)
	$(BIN)/python -m pip install --quiet atheris
	for target in $(FUZZ_TARGETS); do \
		$(BIN)/python -m tests.fuzz.campaign $$target -max_total_time=$(FUZZ_SECONDS) || exit 1; \
	done

sanitize: $(READY)
	bash .ci/sanitize $(BIN)/python

# Seeds faults into the damage path, one at a time. ONLY is words of their files or names.
faults: $(READY)
	$(BIN)/python -m tests.faults.seed $(ONLY)

# The peers get an environment of their own. The simulated flights and the bundle go to build/bench.
BENCH := .venv-bench/bin/python
bench:
	$(PYTHON) -m venv .venv-bench
	$(BENCH) -m pip install --quiet --editable ".[hil]" pylife typhoon-rainflow fastrvm py-fatigue
	OMP_NUM_THREADS=1 $(BENCH) -m benchmarks.peers
	$(BENCH) -m benchmarks.scale
	$(BENCH) -m benchmarks.pldm_speed build/bench/model.bundle build/bench/service/*.csv --seeds 3 --hours
	$(BENCH) -m benchmarks.onboard_footprint --hours 2 --frames 2000

packaging:
	bash .ci/packaging $(PYTHON)

minimums: $(READY)
	bash .ci/minimums $(PYTHON)

# Needs MinGW-w64, and WINDOWS_PYTHON: the folder of a 64-bit Python for Windows.
windows: $(READY)
	bash .ci/windows $(BIN)/python "$(WINDOWS_PYTHON)"

# Needs Debian's gcc-aarch64-linux-gnu and qemu-user, or their like.
aarch64:
	bash .ci/aarch64

clean:
	rm -rf .venv .venv-* build dist *.egg-info kernels/*.so kernels/ground/*.so

$(READY): EXTRA := dev
$(READY)-hil: EXTRA := hil
$(READY) $(READY)-hil: pyproject.toml setup.py $(wildcard kernels/*.p[yx][xd] kernels/*.h kernels/ground/*.p[yx][xd])
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$(EXTRA)]"
	touch $@
