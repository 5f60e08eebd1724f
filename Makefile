PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP_INSTALL = $(BIN)/pip install --quiet --no-compile $(addprefix --constraint ,$(CONSTRAINTS))
PYTEST := $(BIN)/pytest -n 4 --dist worksteal

# The tests that lean most on PyAV and picamera2. `PI_TESTS=tests` runs them all.
PI_TESTS ?= tests/sources tests/recording tests/seal tests/formats tests/doctor/test_recording.py tests/export \
	tests/web/test_stream.py tests/labels --ignore=tests/sources/test_ten_minutes.py
BOOKWORM := VENV=.venv-bookworm CONSTRAINTS=constraints/bookworm.txt
TRIXIE := VENV=.venv-trixie CONSTRAINTS=constraints/trixie.txt
TRIXIE_PYTHON ?= $(shell python3.13 -c '' 2>/dev/null && echo python3.13 || echo $(PYTHON))

# Home Assistant needs a newer Python than Edgewatch does, and an environment of its own.
HA_PYTHON ?= python3.13
HA_VENV ?= .venv-homeassistant

.PHONY: demo test lint pytest bookworm-av test-bookworm test-trixie test-homeassistant test-install test-board \
	docs clean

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
	$(PYTEST) $(TESTS) $(ARGS)

# On the libraries of a Pi with Bookworm, whose OpenCV is the oldest that the forgery check meets.
# Needs a Bookworm host, with libavdevice-dev and pkg-config.
test-bookworm: bookworm-av
	$(MAKE) pytest $(BOOKWORM) TESTS='$(PI_TESTS) tests/forensics'

bookworm-av:
	$(MAKE) .venv-bookworm/.av $(BOOKWORM)

# On those of a Pi with Trixie, whose FFmpeg 7.1 is the one in PyAV's wheel.
test-trixie:
	$(MAKE) pytest $(TRIXIE) PYTHON=$(TRIXIE_PYTHON) TESTS='$(PI_TESTS)'

test-homeassistant: $(VENV)/.test $(HA_VENV)/.installed
	HOME_ASSISTANT_PYTHON=$(abspath $(HA_VENV))/bin/python EDGEWATCH_SKIP_NOTHING=1 \
		$(BIN)/pytest tests/homeassistant/real_integration.py $(ARGS)

# Installs into throwaway Debian roots, and boots them. Needs root, debootstrap and systemd-container.
test-install: $(VENV)/.test
	EDGEWATCH_SKIP_NOTHING=1 $(BIN)/pytest --exitfirst --verbose tests/install/real_debian.py $(ARGS)

# Installs on an emulated 512 MB board, and cuts its power. docs/install.md says what it needs.
test-board: $(VENV)/.test
	EDGEWATCH_SKIP_NOTHING=1 $(BIN)/pytest --verbose -rP tests/board/on_board.py $(ARGS)

docs: $(VENV)/.test
	$(BIN)/python tools/settings_reference.py

clean:
	rm -rf $(VENV) .venv-bookworm .venv-trixie $(HA_VENV) .board build dist demo-output *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) --editable '.[demo]'
	touch $@

# PyAV linked to the system's FFmpeg, as apt's is. Its wheel brings a later FFmpeg, which hides faults.
$(VENV)/.av: | $(BIN)/python
	$(PIP_INSTALL) 'cython<3.1' 'setuptools>=70.1'
	CFLAGS=-O0 $(PIP_INSTALL) --force-reinstall --no-build-isolation --no-binary av av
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
