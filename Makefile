# PYTHON names the interpreter (3.11 or 3.13). BLENDER names a real executable for `make test` and `make check-zip`.
PYTHON ?= $(shell command -v python3.11 >/dev/null && python3.11 -V >/dev/null 2>&1 && echo python3.11 || echo python3)
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.ready
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint zip check-zip check-large docs bench

demo: $(READY)
	$(BIN)/python scripts/demo.py out

test: $(READY)
ifdef BLENDER
	$(BIN)/python scripts/test_in_blender.py "$(BLENDER)" $(ARGS)
else
	$(BIN)/pytest --blender-executable scripts/bpy_as_blender.py --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)
endif

# mypy takes a package's name from its folder, so it sees the checkout through a link.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .cache/link && ln -sfn ../.. .cache/link/meshwright
	MYPYPATH=.cache/link $(BIN)/mypy -p meshwright
	PYTHONPATH=.cache/link $(BIN)/lint-imports

zip: $(READY)
	$(BIN)/python scripts/build_zip.py dist $(ARGS)

check-zip: $(READY)
	$(BIN)/python scripts/check_zip.py $(if $(BLENDER),--blender "$(BLENDER)") $(ARGS)

check-large: $(READY)
	$(BIN)/python scripts/check_large.py $(ARGS)

docs: $(READY)
	$(BIN)/python scripts/reference.py
	$(BIN)/python scripts/manual_pictures.py

bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python benchmarks/quad_remesh.py $(ARGS)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info[:2] in [(3, 11), (3, 13)] or sys.exit("bpy needs Python 3.11 or 3.13: name one, as in make PYTHON=python3.13")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]" --editable tests/support
	touch $@
