"""Real parts that a machine may lack."""

import os
import shutil

import pytest


def missing(what):
    """Skips the test and says why. In CI, where everything is installed, it fails instead."""
    if os.environ.get("EDGEWATCH_SKIP_NOTHING"):
        pytest.fail(f"{what} is not available")
    pytest.skip(f"{what} is not available")


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or missing(name)
