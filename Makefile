PYTHON ?= python3
CORES ?= all
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: run test lint benchmark validation pins

run: .venv/installed
	$(BIN)/snakemake --cores $(CORES)

test: .venv/installed
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: .venv/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

benchmark: .venv/installed
	$(BIN)/uv pip install --quiet --python .venv --constraint requirements.txt -e ".[benchmark]"
	$(BIN)/python -m benchmarks

validation: .venv/installed
	$(BIN)/python -m benchmarks.validation

pins:
	$(BIN)/uv pip compile pyproject.toml --extra epanet --extra test --extra lint --extra slurm --universal \
		--python-version 3.11 --no-header --no-annotate --quiet --output-file requirements.txt

# gdal-utils is there for its GeoPackage validator alone, which needs none of its dependencies.
.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python .venv --compile-bytecode -r requirements.txt -e .
	$(BIN)/uv pip install --quiet --python .venv --no-deps gdal-utils
	$(BIN)/python -m compileall -q pipeline_lib
	touch $@
