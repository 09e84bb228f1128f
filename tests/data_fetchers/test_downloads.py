"""The real clients, pointed at a server on loopback."""

import hashlib
import io
import json
import socket
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import mne
import openneuro._download
import pooch
import pytest

import srcmodel
from srcmodel import InputError


@pytest.fixture
def serve(monkeypatch):
    """Give it bytes by path; all clients are sent to it."""
    content = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200)
            self.send_header("Content-Length", str(len(content[self.path])))
            self.end_headers()
            if self.command != "HEAD":
                self.wfile.write(content[self.path])

        do_HEAD = do_POST = do_GET

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
    yield content, redirect(monkeypatch, server.server_port, content)
    server.shutdown()
    server.server_close()


def redirect(monkeypatch, port, content):
    address, retrieve = f"http://127.0.0.1:{port}", pooch.retrieve

    def from_loopback(url, known_hash, **options):
        if content.get("queue"):
            content["/archive"] = content["queue"].pop(0)
        return retrieve(
            f"{address}/archive", hashlib.sha256(content.get("/archive", b"")).hexdigest(), **options
        )

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "retrieve", from_loopback)
    monkeypatch.setattr(
        pooch.Pooch,
        "fetch",
        lambda self, fname, **options: from_loopback("", "", fname=fname, path=self.path, **options),
    )
    monkeypatch.setattr(openneuro._download, "gql_url", f"{address}/graphql")
    return address


def test_fsaverage(serve, tmp_path, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.delenv("SUBJECTS_DIR", raising=False)
    for part in ("root", "bem"):
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w") as packed:
            for name in (Path(mne.__file__).parent / f"datasets/_fsaverage/{part}.txt").read_text().split():
                packed.writestr(name, "x")
        serve[0].setdefault("queue", []).append(archive.getvalue())
    assert (srcmodel.fetch_fsaverage(tmp_path) / "surf/lh.white").read_text() == "x"
    assert mne.get_config("SUBJECTS_DIR") is None


def test_sample(serve, tmp_path):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as packed:
        packed.addfile(tarfile.TarInfo("MNE-sample-data/subjects/sample/surf/lh.white"))
    serve[0]["/archive"] = archive.getvalue()
    assert (srcmodel.fetch_sample(tmp_path) / "surf/lh.white").is_file()


def test_openneuro_fetches_one_subject(serve, tmp_path):
    content, address = serve
    names = ["dataset_description.json", "sub-01/eeg/sub-01_eeg.vhdr", "sub-02/eeg/sub-02_eeg.vhdr"]
    content |= {f"/{name}": b"{}" for name in names}
    files = [{"filename": name, "urls": [f"{address}/{name}"], "size": 2, "id": name} for name in names]
    content["/graphql"] = json.dumps(
        {"data": {"dataset": {"latestSnapshot": {"id": "ds004024:1.0.0", "files": files}}}}
    ).encode()
    root = srcmodel.fetch_openneuro("ds004024", "sub-01", tmp_path)
    assert [(root / name).is_file() for name in names] == [True, True, False]


def test_offline_error(monkeypatch, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        redirect(monkeypatch, closed.getsockname()[1], {})
        for fetch in (
            srcmodel.fetch_fsaverage,
            srcmodel.fetch_sample,
            lambda folder: srcmodel.fetch_openneuro("ds001849", "01", folder),
        ):
            with pytest.raises(InputError, match=r"Could not download .* offline"):
                fetch(tmp_path)
