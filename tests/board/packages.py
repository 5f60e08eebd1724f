"""What the installer would download on a Pi, fetched by the host and offered to the board as local files."""

import re
import shutil
import sys
import tomllib
from pathlib import Path

from tests.board.image import PYTHON_VERSION, SUITE
from tests.support.debian import output_of
from tests.support.needs import program
from tests.support.site import PROJECT

CONSTRAINTS = PROJECT / f"constraints/{SUITE}.txt"
OUTDATED_PICAMERA2 = "0.3.12"

_PIP = (sys.executable, "-m", "pip", "--quiet")
_FOR_THE_BOARD = (
    *("--only-binary=:all:", f"--python-version={PYTHON_VERSION}", "--platform=manylinux2014_aarch64"),
    *(f"--platform=manylinux_2_{glibc}_aarch64" for glibc in range(17, 42)),
)


def pinned_versions() -> dict[str, str]:
    return dict(re.findall(r"(?m)^(\S+)==(\S+)", CONSTRAINTS.read_text()))


def download_wheels(folder: Path) -> None:
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())
    needs = [*project["project"]["dependencies"], *project["build-system"]["requires"]]
    output_of(*_PIP, "download", *_FOR_THE_BOARD, "--constraint", CONSTRAINTS, "--dest", folder, *needs)


def make_pi_archive(folder: Path) -> None:
    """In place of Raspberry Pi's own archive: PyPI's picamera2 as Debian packages, outdated and tested."""
    folder.mkdir(exist_ok=True)
    for version in (OUTDATED_PICAMERA2, pinned_versions()["picamera2"]):
        if not (package := folder / f"picamera2-{version}.deb").exists():
            _pack_picamera2(version, package)
    index = output_of("sh", "-c", f"cd '{folder}' && {program('dpkg-scanpackages')} . 2>/dev/null")
    (folder / "Packages").write_text(index)


def _pack_picamera2(version: str, package: Path) -> None:
    root = package.with_suffix(".root")
    modules = root / "usr/lib/python3/dist-packages"
    install = (*_PIP, "install", "--no-deps", "--no-compile", "--target", modules)
    output_of(*install, *_FOR_THE_BOARD, f"picamera2=={version}", "simplejpeg", "videodev2")
    output_of(*install, "pidng")  # it has no wheel, and its compiled part is for raw stills
    # picamera2 imports this for its preview window, and Debian does not have it.
    (modules / "pykms.py").write_text("from unittest.mock import MagicMock\nPixelFormat = MagicMock()\n")
    (root / "DEBIAN").mkdir()
    (root / "DEBIAN/control").write_text(
        f"Package: python3-picamera2\nVersion: {version}-1\nArchitecture: arm64\n"
        "Maintainer: none\nDescription: picamera2 from PyPI\n"
    )
    output_of("dpkg-deb", "-Znone", "--root-owner-group", "--build", root, package)
    shutil.rmtree(root)
