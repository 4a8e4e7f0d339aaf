import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

import rmlib
from rmlib.paper import datasets

BODY = b"a light curve\n" * 1000


class Handler(BaseHTTPRequestHandler):
    files = {}

    def do_GET(self):
        self.server.asked += 1
        busy = "busy" in self.path and self.server.asked < 2
        self.send_response(404 if "missing" in self.path else 503 if busy else 200)
        self.send_header("Content-Length", str(len(self.files.get(self.path, BODY))))
        self.end_headers()
        self.wfile.write(
            ({"/cut": BODY[:100], "/wrong": BODY.upper()} | self.files).get(self.path, BODY)
        )

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(no_data, monkeypatch):
    """Replace the datasets by files of the given names, served on loopback."""
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.asked = 0
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    checksum = hashlib.sha256(BODY).hexdigest()
    model = replace(datasets.DATASETS["Mrk 509"], address=address, sha256=checksum)

    def choose(*names):
        monkeypatch.setattr(datasets, "DATASETS", {n: replace(model, file=n) for n in names})
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("RMLIB_OFFLINE")

    yield choose
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize(
    "name, cause", [("missing", "HTTP 404"), ("wrong", "wrong checksum"), ("cut", "Error")]
)
def test_a_failed_download_leaves_no_file_and_spares_the_others(serve, name, cause):
    serve(name, "good")
    with pytest.raises(rmlib.InputError, match=f"{name} .*{cause}"):
        datasets.download()
    assert [path.name for path in datasets.cache_folder().iterdir()] == ["good"]
    assert datasets.missing() == [name]


def test_a_download_is_tried_again(serve):
    serve("busy")
    datasets.download()
    assert datasets.missing() == []


def test_a_pair_of_the_challenge_is_downloaded_with_its_truth(serve, monkeypatch):
    serve("good")
    name = "tdc1_rung2_double_pair7.txt"
    files = {
        name: b"# time A e B e\n1 2 0.1 3 0.2\n2 4 0.1 5 0.2\n",
        "truth2.txt": f"#\n{name} -9.5".encode(),
    }
    monkeypatch.setattr(Handler, "files", {f"/rung2/{file}": body for file, body in files.items()})
    monkeypatch.setattr("rmlib.paper.datasets._CHALLENGE", datasets.DATASETS["good"].address)
    a, b, delay = rmlib.paper.challenge_pair(2, 7)
    assert (a.flux.tolist(), b.flux.tolist(), b.error[0], delay) == ([2, 4], [3, 5], 0.2, -9.5)


def test_offline_forbids_downloads(serve, monkeypatch):
    serve("good")
    monkeypatch.setenv("RMLIB_OFFLINE", "1")
    with pytest.raises(rmlib.InputError, match="RMLIB_OFFLINE"):
        datasets.download()
    assert datasets.missing() == ["good"]


def test_the_named_folder_comes_first_and_is_verified(serve, monkeypatch, tmp_path):
    serve("good")
    datasets.download()
    monkeypatch.setenv("RMLIB_DATA", str(tmp_path))
    assert datasets.locate("good").parent == datasets.cache_folder()
    (tmp_path / "good").write_bytes(BODY)
    assert datasets.locate("good").parent == tmp_path
    (tmp_path / "good").write_bytes(b"edited")
    with pytest.raises(rmlib.InputError, match="wrong checksum"):
        datasets.locate("good")


@pytest.mark.parametrize("name", datasets.DATASETS)
def test_stand_ins_resemble_the_real_curves(real_data, name):
    real, made = (datasets.load(name, stand_in=flag) for flag in (False, True))
    summaries = [
        [len(c), c.span, c.flux.mean(), c.flux.std(), c.error.mean()] for c in (real, made)
    ]
    np.testing.assert_allclose(*summaries, rtol=0.04)
    assert "stand-in" in made.name


def test_a_network_that_never_answers_is_given_up_after_two_files(no_data, monkeypatch):
    asked = []

    def never(self, url, *_):
        asked.append(url)
        raise TimeoutError

    monkeypatch.setattr("pooch.HTTPDownloader.__call__", never)
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    monkeypatch.delenv("RMLIB_OFFLINE")
    with pytest.raises(rmlib.InputError, match=r"\(TimeoutError\) and 3 more"):
        datasets.download()
    assert len(set(asked)) == 2
