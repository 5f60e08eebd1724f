PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP_INSTALL = $(BIN)/pip install --quiet $(addprefix --constraint ,$(CONSTRAINTS))
PYTEST := $(BIN)/pytest -n 4 --dist worksteal

# Home Assistant needs a newer Python than Edgewatch does, and an environment of its own.
HA_PYTHON ?= python3.13
HA_VENV ?= .venv-homeassistant

.PHONY: demo test lint pytest test-bookworm test-homeassistant test-install docs clean

demo: $(VENV)/.demo
	$(BIN)/edgewatch demo --out demo-output $(ARGS)

test: lint
	$(PYTEST) $(ARGS)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: $(VENV)/.test
	$(PYTEST) $(ARGS)

# The whole suite, on the libraries that a Pi with Bookworm runs. PYTHON has to be 3.11.
test-bookworm:
	$(MAKE) pytest VENV=.venv-bookworm CONSTRAINTS=tests/bookworm-constraints.txt

test-homeassistant: $(VENV)/.test $(HA_VENV)/.installed
	HOME_ASSISTANT_PYTHON=$(abspath $(HA_VENV))/bin/python EDGEWATCH_SKIP_NOTHING=1 \
		$(BIN)/pytest tests/homeassistant/real_integration.py $(ARGS)

# Installs into throwaway Debian roots, and boots them. Needs root, debootstrap and systemd-container.
test-install: $(VENV)/.test
	EDGEWATCH_SKIP_NOTHING=1 $(BIN)/pytest --exitfirst --verbose tests/install/real_debian.py $(ARGS)

docs: $(VENV)/.test
	$(BIN)/python tools/settings_reference.py

clean:
	rm -rf $(VENV) .venv-bookworm $(HA_VENV) build dist demo-output *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) --editable '.[demo]'
	touch $@

# picamera2 comes without its dependencies, some of which only build on a Pi. The tests need none of those.
# The packaging tests build with this environment's setuptools, so that they need no network.
$(VENV)/.test: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(PIP_INSTALL) --editable '.[demo,test]' 'setuptools>=70.1'
	$(PIP_INSTALL) --no-deps picamera2 simplejpeg piexif pidng videodev2
	touch $@

$(HA_VENV)/.installed:
	$(HA_PYTHON) -m venv $(HA_VENV)
	$(HA_VENV)/bin/pip install --quiet homeassistant==2025.4.4 paho-mqtt==2.1.0
	touch $@
