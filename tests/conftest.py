import gc
import json
import os
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
import typer
from hypothesis import HealthCheck, settings

from mttune.cli.main import build_app
from mttune.cli.shared.console import exit_code_of
from tuning import Simulation, build_pool

# MTTUNE_FUZZ=20000 turns the quick, seeded property tests into a long random search.
_LONG = os.environ.get("MTTUNE_FUZZ")
settings.register_profile(
    "project",
    max_examples=int(_LONG or 100),
    derandomize=not _LONG,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("project")

# As in the command itself. A full collection takes 0.2 s once numba, SciPy and matplotlib are loaded.
gc.set_threshold(200_000)


def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.real_data)
        if "moses" in item.fixturenames:
            item.add_marker(pytest.mark.moses)
        if item.get_closest_marker("slow") and not os.environ.get("MTTUNE_SLOW"):
            item.add_marker(pytest.mark.skip(reason="set MTTUNE_SLOW=1"))


def _folder_from(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to {what}")
    return Path(os.environ[variable]).resolve(strict=True)


@pytest.fixture(scope="session")
def data():
    return _folder_from("MTTUNE_DATA", "the folder of real data")


@pytest.fixture(scope="session")
def moses():
    return _folder_from("MTTUNE_MOSES", "a Moses checkout with bin/moses built")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """write(name, text or bytes) makes a file in a fresh working directory, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def make(name, content):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return make


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@cache
def _command_line():
    """Built once, since declaring the options takes longer than most commands do on small files."""
    return typer.main.get_command(build_app())


def _exit_code(*arguments):
    return exit_code_of(lambda: _command_line()(list(map(str, arguments)), prog_name="mttune"))


class Program:
    """The command line, in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, *arguments):
        self._capsys.readouterr()
        code = _exit_code(*arguments)
        return Outcome(code, *self._capsys.readouterr())

    def __call__(self, *arguments):
        outcome = self.run(*arguments)
        assert outcome.code == 0, outcome.err
        return outcome

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").out)

    def refuses(self, *arguments):
        """The message of a command that must fail cleanly: exit 2, one error, no new file."""
        before = set(Path().rglob("*"))
        outcome = self.run(*arguments)
        assert (outcome.code, outcome.out) == (2, ""), outcome.err
        assert sum(line.startswith("error: ") for line in outcome.err.split("\n")) == 1
        assert set(Path().rglob("*")) == before
        return outcome.err


@pytest.fixture
def mttune(capsys, write):
    return Program(capsys)


@pytest.fixture(scope="session")
def simulated():
    """Small simulated lists, their references and the start weights."""
    simulation = Simulation.preset("talks", sentences=80)
    decoder, references = simulation.tuning_set()
    return decoder.decode(simulation.start_weights, 60), references, simulation.start_weights


@pytest.fixture(scope="session")
def pool(simulated):
    return build_pool(*simulated[:2])


@pytest.fixture(scope="session")
def sample_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    assert _exit_code("simulate", "-o", folder, "--sentences", 40, "-k", 30) == 0
    return folder


@pytest.fixture
def sample(sample_folder, write):
    """Simulated files here: tune.nbest.gz, tune.ref0, the same for test, and start.weights."""
    shutil.copytree(sample_folder, ".", dirs_exist_ok=True)
    return ["tune.nbest.gz", "-r", "tune.ref0", "--init", "start.weights"]


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are still built, but are saved as empty files. Rendering takes most of a report's time."""
    monkeypatch.setattr("experiments.reports.drawing.StyledFigure.savefig", lambda *_, **__: None)


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    """Shared, since each new worker takes seconds to import mttune and load its kernels."""
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path_factory.mktemp("cluster")),
    }
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as started:
        yield started


@pytest.fixture
def cluster(shared_cluster):
    """A local Dask cluster with two workers, whatever an earlier test did to them."""
    shared_cluster.scale(2)
    shared_cluster.wait_for_workers(2)
    return shared_cluster
