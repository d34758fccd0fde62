import functools
import hashlib
import http.server
import socket
import threading

import pooch
import pytest

import tailsense as ts
from omni_files import year_text
from tailsense import datasets


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A folder served on loopback in place of the public source, and an empty cache."""
    (served := tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for address in ("_TOOLKIT", "_OMNI"):
            monkeypatch.setattr(datasets, address, f"http://127.0.0.1:{server.server_port}/")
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


def test_omni_comes_from_the_data_folder_then_the_cache_then_the_source(source, tmp_path, monkeypatch):
    for year in (2003, 2004):
        (source / f"omni2_{year}.dat").write_text(year_text(year))
    assert len(datasets.omni([2004, 2003])) == 24 * (365 + 366)
    (source / "omni2_2003.dat").unlink()
    assert datasets.omni([2003])["Dst"].max() == -20
    (tmp_path / "omni").mkdir()
    (tmp_path / "omni" / "omni2_2003.dat").write_text(year_text(2003).replace("-20", "-30"))
    monkeypatch.setenv("TAILSENSE_DATA", str(tmp_path))
    assert datasets.omni([2003])["Dst"].max() == -30


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: "<!DOCTYPE html><html>Please sign in</html>",
        lambda text: text[:-100],
        lambda text: text[: text.index("2003 200 0")],
        lambda text: text.replace("2003", "2002"),
    ],
    ids=["empty", "web page", "cut in a line", "cut between lines", "another year"],
)
def test_a_damaged_year_never_stays_in_the_cache(source, tmp_path, damage):
    served, cached = source / "omni2_2003.dat", tmp_path / "cache" / "omni" / "omni2_2003.dat"
    served.write_text(damage(year_text(2003)))
    with pytest.raises(datasets.UnavailableError, match="not the whole of 2003"):
        datasets.omni([2003])
    assert list(cached.parent.iterdir()) == []
    cached.write_text(served.read_text())
    served.write_text(year_text(2003))
    assert len(datasets.omni([2003])) == 8760


def test_a_damaged_year_in_the_data_folder_is_named_and_kept(source, tmp_path, monkeypatch):
    (tmp_path / "omni").mkdir()
    (own := tmp_path / "omni" / "omni2_2003.dat").write_text("".join(year_text(2003).splitlines(True)[:48]))
    monkeypatch.setenv("TAILSENSE_DATA", str(tmp_path))
    with pytest.raises(ts.InputError, match="8760 hours of 2003, but found 48") as raised:
        datasets.omni([2003])
    assert not isinstance(raised.value, datasets.UnavailableError)
    assert own.exists()


@pytest.mark.parametrize(("listening", "cause"), [(False, "ConnectionError"), (True, "ReadTimeout")])
def test_a_source_that_refuses_or_is_silent_ends_at_the_first_year(source, monkeypatch, listening, cause):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        monkeypatch.setattr(datasets, "_OMNI", f"http://127.0.0.1:{silent.getsockname()[1]}/")
        monkeypatch.setattr(datasets, "_TIMEOUT", (5, 0.05))
        with pytest.raises(datasets.UnavailableError, match=rf"omni2_2000\.dat.*{cause}"):
            datasets.omni()


@pytest.mark.parametrize("years", [[], [1962], [9999], [2003.5]])
def test_years_that_omni_cannot_have_are_refused(source, years):
    with pytest.raises(ts.InputError, match="years from 1963"):
        datasets.omni(years)


def test_an_unknown_network_gets_a_suggestion():
    with pytest.raises(ts.InputError, match="did you mean 'BWSN_Network_"):
        datasets.network("BWSN_Network")
