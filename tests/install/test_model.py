"""`install.sh --labels`. Nothing is downloaded but from a server on loopback."""

import grp
import http.server
import os
import stat
import threading
from functools import partial
from pathlib import Path

import pytest

from edge.config.load import load_settings
from edge.core.errors import InputError
from edge.system.files import sha256_of
from installer.configure import Options, configure
from installer.model import fetch_model
from tests.support.tiny_model import write_tiny_model

GROUP = grp.getgrgid(os.getgid()).gr_name


@pytest.fixture
def published(tmp_path):
    (tmp_path / "site/moved").mkdir(parents=True)
    write_tiny_model(path := tmp_path / "site/moved/index.html")
    return path


@pytest.fixture
def site(published, cleanup, monkeypatch):
    """`/moved` answers with a redirect, as a release's address does."""
    monkeypatch.setenv("no_proxy", "*")
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=published.parents[1])
    server = cleanup.enter_context(http.server.HTTPServer(("127.0.0.1", 0), handler))
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    cleanup.callback(server.shutdown)
    return f"http://127.0.0.1:{server.server_port}"


def install(tmp_path, **options):
    configure(tmp_path / "etc", tmp_path, GROUP, Options(name="door", source="/dev/video0", **options))
    return load_settings(tmp_path / "etc/door.yaml").labels.model


def test_the_model_is_downloaded_once_unless_its_copy_is_damaged(site, published, tmp_path, monkeypatch):
    sha256 = sha256_of(published)
    monkeypatch.setattr(
        "installer.configure.fetch_model", partial(fetch_model, url=f"{site}/moved", sha256=sha256)
    )
    kept = Path(install(tmp_path, labels="yes"))
    kept.write_bytes(b"damaged")
    assert install(tmp_path, labels="yes") == str(kept)
    published.unlink()
    assert install(tmp_path, labels="yes") == str(kept)
    assert sha256_of(kept) == sha256


@pytest.mark.parametrize(("path", "cause"), [("moved", "SHA-256 is"), ("nothing", "404")])
def test_a_wrong_or_missing_download_is_refused_and_not_kept(site, tmp_path, path, cause):
    with pytest.raises(InputError, match=f"{cause}.*--labels FILE"):
        fetch_model(tmp_path / "models", f"{site}/{path}", "0" * 64)
    assert not (tmp_path / "models").exists()


def test_a_local_model_is_copied_to_where_the_service_can_read_it(published, tmp_path):
    published.chmod(0o600)
    kept = Path(install(tmp_path, labels="yes", model=str(published)))
    assert (kept.parent, kept.read_bytes()) == (tmp_path / "etc/models", published.read_bytes())
    assert kept.stat().st_mode & stat.S_IROTH


def test_a_file_that_is_no_model_changes_nothing(tmp_path):
    (wrong := tmp_path / "page.onnx").write_text("<html>")
    with pytest.raises(InputError, match="not an ONNX model"):
        install(tmp_path, labels="yes", model=str(wrong))
    assert not (tmp_path / "etc").exists()
