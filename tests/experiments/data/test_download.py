"""Downloads are tested against a server of our own on 127.0.0.1, with a small made-up run."""

import gzip
import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from experiments.data import download, manifest
from mttune import InputError, InputWarning, PublicRun, fetch_data, public_runs, tune

CONTENTS = {
    "ref.txt": b"a b c d e\n",
    "run1.best100.out.gz": gzip.compress(b"0 ||| a b c d e ||| F= 1 ||| 0\n0 ||| x ||| F= 2 ||| 0\n"),
    "run1.dense": b"F= 1\n",
}
FILES = {
    name: manifest.PublishedFile(f"my work/{name}", len(content), hashlib.sha256(content).hexdigest())
    for name, content in CONTENTS.items()
}
RUN = PublicRun("tiny", "a test", 1, "none stated", "someone/runs", "abc123", FILES)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requested.append(self.path)
        name = self.path.removeprefix("/someone/runs/abc123/my%20work/")
        content, fault = CONTENTS[name], self.server.faults.get(name)
        self.send_response(404 if fault == "absent" else 200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write({"cut": content[:5], "changed": content[::-1]}.get(fault, content))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path, write):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requested, running.faults = [], {}
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(manifest, "public_runs", lambda: {"tiny": RUN})
        monkeypatch.setattr(download, "_user_cache", lambda: tmp_path / "user-cache")
        monkeypatch.setenv("MTTUNE_DATA", str(tmp_path / "cache"))
        monkeypatch.setenv("MTTUNE_DATA_URL", f"http://127.0.0.1:{running.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield running
        running.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("folder", ["copy", Path("copy")])
def test_a_run_is_copied_to_a_folder_and_stands_for_its_lists(server, folder):
    run = fetch_data("tiny", folder)
    assert contents("copy") == contents(run) == CONTENTS
    assert tune(run).after.bleu == pytest.approx(100)
    with pytest.raises(InputError, match="folder must be a path"):
        fetch_data("tiny", object())


def test_a_run_is_downloaded_once_and_can_be_tuned_on(server):
    reports = []
    run = fetch_data("tiny", progress=lambda *report: reports.append(report))
    assert contents("cache/tiny") == CONTENTS
    assert reports[-1] == (RUN.size, RUN.size)
    assert fetch_data("tiny") == run
    assert len(server.requested) == 3
    assert tune(run.lists, run.references, start=run.start).after.bleu == pytest.approx(100)


def test_the_command_writes_the_published_bytes_and_can_be_repeated(server, mttune):
    assert "someone" in mttune("data", "tiny", "-o", "d").out
    assert mttune.json("data", "tiny", "-o", "d")["references"] == str(Path("d/ref.txt"))
    assert contents("d") == CONTENTS


def test_a_file_of_the_users_is_not_replaced(server, mttune, write):
    write("d/ref.txt", "mine\n")
    assert "d/ref.txt is not the ref.txt of tiny" in mttune.refuses("data", "tiny", "-o", "d")
    assert contents("d") == {"ref.txt": b"mine\n"}


@pytest.mark.parametrize(
    ("fault", "cause"), [("absent", "404"), ("cut", "interrupted"), ("changed", "SHA-256")]
)
def test_a_failed_download_is_one_error_and_leaves_no_partial_file(server, mttune, fault, cause):
    server.faults["run1.best100.out.gz"] = fault
    outcome = mttune.run("data", "tiny", "-o", "d")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err
    assert contents(".") == {"ref.txt": CONTENTS["ref.txt"]}
    server.faults.clear()
    fetch_data("tiny")
    assert sum(path.endswith("ref.txt") for path in server.requested) == 1


def test_no_connection_is_one_error(server, mttune, monkeypatch):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MTTUNE_DATA_URL", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        outcome = mttune.run("data", "tiny")
    assert outcome.code == 2
    assert "no connection" in outcome.err
    assert not Path("cache/tiny").exists()


def test_ctrl_c_leaves_no_partial_file(server):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fetch_data("tiny", progress=interrupt)
    assert contents(".") == {}


def test_a_damaged_file_in_the_cache_is_downloaded_again(server):
    fetch_data("tiny").start.write_bytes(b"F= 2\n")
    with pytest.warns(InputWarning, match="downloaded again"):
        assert contents(fetch_data("tiny")) == CONTENTS


def test_a_read_only_folder_is_used_in_place_or_else_passed_over(server, monkeypatch, write, tmp_path):
    monkeypatch.setattr(download, "_can_write", lambda folder: False)  # permissions do not bind root
    with pytest.warns(InputWarning, match="cannot be written"):
        assert fetch_data("tiny").folder == tmp_path / "user-cache/tiny"
    for name, content in CONTENTS.items():
        write(f"cache/tiny/{name}", content)
    assert fetch_data("tiny").folder == tmp_path / "cache/tiny"
    assert len(server.requested) == 3


def test_the_list_and_a_misspelt_name(mttune):
    runs = mttune.json("data")["runs"]
    assert len(runs) == 8
    assert all(run["task"] and run["author"] and run["licence"] and run["bytes"] > 1e6 for run in runs)
    assert "moses-django" in mttune("data").out
    assert "Did you mean 'moses-django'" in mttune.refuses("data", "moses-jango")


def test_the_manifest_describes_the_real_files(data):
    for name, run in public_runs().items():
        assert download._missing(run, data / name) == []
        assert next((data / name).glob("ref.*")).read_bytes().count(b"\n") == run.sentences
