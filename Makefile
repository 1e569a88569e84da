PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
MICROMAMBA := $(shell command -v micromamba)
CONDA_CREATE := micromamba create --yes --quiet --override-channels --channel conda-forge --prefix
WITH_PROGRAMS := PATH="$(CURDIR)/$(BIN):$$PATH"

.PHONY: install run test-programs stand-in test test-quick test-lowest benchmark

install: .venv/installed

# Pass options as in: make run ARGS="--port 9000"
run: install $(if $(MICROMAMBA),.venv/tried-valkey)
	@$(WITH_PROGRAMS) exec $(BIN)/sparse-apca serve $(ARGS)

# The programs without which some tests skip. It needs micromamba.
test-programs: $(addprefix $(BIN)/,valkey-server weed docker-compose redis-server-7.4 redis-server-8.8 \
	etcd kube-apiserver kubectl firefox geckodriver)

# A base for the test of the image. It needs root and debootstrap. Make it again when a dependency changes.
stand-in: .venv/installed-dev
	PYTHON=$(BIN)/python .ci/stand-in

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(WITH_PROGRAMS) $(BIN)/pytest --numprocesses 2 --dist loadfile

# The tests that need no server.
test-quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile tests/core tests/sparse_apca

# A selection of the tests, with every dependency at its lower bound.
test-lowest: .venv/installed-dev
	$(WITH_PROGRAMS) .ci/lowest

benchmark: .venv/installed-dev .venv/installed-peers
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(PIP) --editable '.[formats]'
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[formats,$*]'
	@touch $@ .venv/installed

# $(call from-conda-forge,PACKAGE,PROGRAM) installs the package apart, and links the target to its program.
from-conda-forge = $(CONDA_CREATE) "$(CURDIR)/.venv/programs/$(@F)" '$(1)' && ln -sf ../programs/$(@F)/bin/$(2) $@

.venv/tried-valkey: | $(BIN)/python
	@echo "Installing Valkey from conda-forge."
	@$(MAKE) --silent $(BIN)/valkey-server || echo "That failed, so another server will run. To try again: make $(BIN)/valkey-server"
	@touch $@

$(BIN)/valkey-server: | $(BIN)/python
	$(call from-conda-forge,valkey-server>=9,valkey-server)

$(BIN)/redis-server-%: | $(BIN)/python
	$(call from-conda-forge,redis-server=$*,redis-server)

$(BIN)/weed: | $(BIN)/python
	$(call from-conda-forge,seaweedfs=4,weed)

$(BIN)/docker-compose: | $(BIN)/python
	$(call from-conda-forge,docker-compose,docker-compose)

$(BIN)/firefox $(BIN)/geckodriver: | $(BIN)/python
	$(call from-conda-forge,$(@F),$(@F))

$(BIN)/etcd: | $(BIN)/python
	$(call from-conda-forge,etcd,etcd)

$(BIN)/kube-apiserver: | $(BIN)/python
	$(call from-conda-forge,kubernetes-server=1.34,kube-apiserver)

$(BIN)/kubectl: | $(BIN)/python
	$(call from-conda-forge,kubernetes-client=1.34,kubectl)
