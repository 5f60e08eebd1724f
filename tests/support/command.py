"""Runs `edgewatch` as a user does."""

import subprocess
import sys

EDGEWATCH = (sys.executable, "-m", "edge")


def edgewatch(*arguments, **options):
    line = [*EDGEWATCH, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=180, check=False, **options)


def assert_refused(result, cause):
    """Bad input gets exit 2 and one line that names the cause."""
    assert result.returncode == 2, result.stderr
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert cause in result.stderr
