import functools
import hashlib
import http.server
import threading

import pooch
import pytest

import tailsense as ts
from tailsense import datasets


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A folder served on loopback in place of the public source, and an empty cache."""
    (served := tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(datasets, "_TOOLKIT", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setitem(datasets._CHECKSUMS, "wst/Net3.tsg", hashlib.sha256(b"right").hexdigest())
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.delenv("TAILSENSE_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield served
        server.shutdown()


def test_the_data_folder_then_the_cache_then_the_source(source, tmp_path, monkeypatch):
    (source / "Net3.tsg").write_text("right")
    assert datasets.fetch("wst/Net3.tsg").read_text() == "right"
    (source / "Net3.tsg").unlink()
    assert datasets.fetch("wst/Net3.tsg").read_text() == "right"
    (tmp_path / "wst").mkdir()
    (tmp_path / "wst" / "Net3.tsg").write_text("local")
    monkeypatch.setenv("TAILSENSE_DATA", str(tmp_path))
    assert datasets.fetch("wst/Net3.tsg").read_text() == "local"


@pytest.mark.parametrize("content", [None, "tampered"])
def test_a_missing_or_changed_download_is_unavailable(source, content):
    if content:
        (source / "Net3.tsg").write_text(content)
    with pytest.raises(datasets.UnavailableError, match=r"wst/Net3\.tsg"):
        datasets.fetch("wst/Net3.tsg")


def test_an_unknown_network_gets_a_suggestion():
    with pytest.raises(ts.InputError, match="did you mean 'BWSN_Network_"):
        datasets.network("BWSN_Network")
