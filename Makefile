PYTHON ?= python3
ARGS ?=
RELEASE ?= 408d5a7
BIN := .venv/bin
RUN := $(BIN)/wpcn reproduce --cores all
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header pyproject.toml

.PHONY: figures check times report resume env test test-quick lint test-cluster test-conda
.PHONY: bench bench-scale bench-timing bench-cpus bench-release reference docs pins
.NOTPARALLEL:

figures: .venv/requirements.done
	$(RUN) $(ARGS)

check: .venv/requirements.done
	$(BIN)/wpcn check $(ARGS)

# Measures the times afresh. Nothing is drawn or solved again for the results.
times: .venv/requirements.done
	$(RUN) $(ARGS) --forcerun time

report: figures
	$(RUN) --report report.html --report-stylesheet "$$PWD/workflow/report/style.css" $(ARGS)

# After a run was killed.
resume: .venv/requirements.done
	$(RUN) --unlock $(ARGS)
	$(RUN) --rerun-incomplete $(ARGS)

env: .venv/requirements-dev.done

test: lint
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

test-quick: env
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal -m 'not (slow or cluster or conda)' $(ARGS)

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$$PWD/$(BIN):$$PATH" snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint
	$(BIN)/mypy
	$(BIN)/lint-imports

test-cluster: env
	tests/slurm.sh $(BIN)/python -m pytest -m cluster $(ARGS)

# Needs conda or micromamba, and a network.
test-conda: env
	$(BIN)/python -m pytest -m conda -rs tests/pipeline/test_conda.py $(ARGS)

bench: env
	$(BIN)/python benchmarks/solver.py
	$(BIN)/python benchmarks/beams.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/study.py
	$(BIN)/python benchmarks/offloading.py
	$(BIN)/python benchmarks/numerical.py

bench-scale: .venv/requirements.done
	$(BIN)/python benchmarks/scale.py

# RELEASE is the commit to compare with.
bench-release: .venv/requirements.done
	$(BIN)/python benchmarks/release.py $(RELEASE)

bench-timing: .venv/requirements.done
	$(BIN)/python benchmarks/timing.py

bench-cpus: .venv/requirements.done
	$(BIN)/python benchmarks/cpus.py $(ARGS)

# Everything is computed again, so that the times and the commit are this run's. Needs Graphviz.
reference: .venv/requirements.done
	$(RUN) --forceall
	$(BIN)/python docs/scripts/store_reference.py
	$(BIN)/python docs/scripts/gallery.py
	$(BIN)/python docs/scripts/pages.py
	$(BIN)/snakemake --rulegraph dot | dot -Grankdir=LR -Tsvg -o docs/images/rulegraph.svg
	$(BIN)/python docs/scripts/generate.py

docs: .venv/requirements.done
	$(BIN)/python docs/scripts/generate.py

# New pins can move the limits in envs/check_platform.py. docs/how-to/change-the-code.md says
# how to find them.
pins:
	$(PIN) --group build --all-extras --output-file envs/requirements-dev.txt
	$(PIN) --group build --no-annotate --constraints envs/requirements-dev.txt \
		--output-file envs/requirements.txt
	head=$$(sed '/- pip:/q' envs/workflow.yaml) && \
	pins=$$($(PIN) --no-deps --no-annotate --constraints envs/requirements.txt) && \
	{ echo "$$head"; echo "$$pins" | sed '/^snakemake/d; s/^/      - /'; } >envs/workflow.yaml

# The check comes first, so that a refused Python leaves no .venv for the next try to pick up.
.venv/%.done: envs/%.txt pyproject.toml
	@test -x $(BIN)/pip || $(PYTHON) envs/check_platform.py
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement $<
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@ .venv/requirements.done
