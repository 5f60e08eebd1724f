"""The wheel, and an install from a git URL, away from the checkout. They borrow our libraries."""

import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.needs import program
from tests.support.rig import RATE_HZ, WARM_UP_S, empty_pictures, walker_pictures
from tests.support.site import PROJECT
from tests.support.videos import assert_playable, encode
from tests.support.waiting import until

OFFLINE = "--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-compile"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def as_wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", source)  # by way of the source archive
    return next(source.glob("dist/*.whl"))


def as_git_url(source):
    git = program("git"), "-C", source, "-c", "user.name=Test", "-c", "user.email=test@localhost"
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *arguments)
    return f"git+{source.as_uri()}"


def files_in(package):
    return {
        p.relative_to(package) for p in package.rglob("*") if p.is_file() and "__pycache__" not in p.parts
    }


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_it_scans_and_runs_outside_the_checkout(
    packaged, tmp_path, broker, listen, state, cleanup, monkeypatch
):
    source, home = tmp_path / "source", tmp_path / "venv"
    shutil.copytree(PROJECT / "edge", source / "edge", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(PROJECT / name, source)
    shipped = files_in(source / "edge")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(os.environ, "PYTHONPATH", raising=False)
    venv.create(home, symlinks=True)
    libraries = Path(sysconfig.get_path("purelib", vars={"base": home}))
    # Python reads no .pth file in a folder that is added this way, so the editable install stays out.
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(home / "bin/python", "-m", "pip", "install", *OFFLINE, "--ignore-installed", packaged(source))
    shutil.rmtree(source)
    assert files_in(libraries / "edge") == shipped
    assert run(home / "bin/python", "-c", "import edge; print(edge.__file__)").startswith(str(home))

    edgewatch, quiet = home / "bin/edgewatch", (empty_pictures() * 3)[: WARM_UP_S * RATE_HZ]
    video = encode(tmp_path / "visit.mp4", quiet + walker_pictures())
    assert [json.loads(line)["kind"] for line in run(edgewatch, "scan", video, "--json").splitlines()] == [
        "activity"
    ]

    heard = listen()
    daemon = subprocess.Popen([edgewatch, "run", "--source", video, "--broker", broker.url, "--name", "door"])
    cleanup.callback(daemon.kill)
    until(lambda: any(health["fps"] for health in heard.objects("health")), 60)
    assert_playable(state / f"clips/{heard.ask('record')['clip']}.mp4")
    daemon.send_signal(signal.SIGTERM)
    assert daemon.wait(40) == 0
