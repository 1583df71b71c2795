from concurrent.futures import Future

import pytest
from joblib.externals.loky import ProcessPoolExecutor

from tests.promises.released import copy_files


@pytest.fixture
def release_files(tmp_path, monkeypatch):
    """Works in a copy of the release's files."""
    copy_files(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_workers(monkeypatch):
    """Does an experiment's runs in this process, since a worker takes seconds to start."""

    def submit(_, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future

    monkeypatch.setattr(ProcessPoolExecutor, "submit", submit)
