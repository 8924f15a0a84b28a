PYTHON ?= python3
BIN := .venv/bin
HOST ?= 127.0.0.1
PORT ?= 8000

.PHONY: run test test-all lint bench validate openapi figures image

run: .venv/.run
	$(BIN)/paharq serve --host $(HOST) --port $(PORT)

test: .venv/.test
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-all: .venv/.test
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build
	PATH="$(CURDIR)/$(BIN):$$PATH" openapi-python-client generate --path openapi.json --meta none \
		--output-path build/paharq_client --overwrite --fail-on-warning
	$(BIN)/mypy paharq paharq_core service benchmarks docs examples
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

bench: .venv/.test
	$(BIN)/python -m benchmarks $(if $(ONLY),--only $(ONLY))

validate: .venv/.test
	$(BIN)/python -m tests.validation

openapi: .venv/.lint
	$(BIN)/paharq openapi > openapi.json
	$(BIN)/python -m tests.write_fields

figures: .venv/.run
	$(BIN)/python docs/draw_figures.py

image:
	bash .ci/check-image

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: TARGET := .
.venv/.test: TARGET := .[test]
.venv/.lint: TARGET := .[test,lint]
.venv/.run .venv/.test .venv/.lint: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '$(TARGET)'
	touch $@
