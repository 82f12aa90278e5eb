import errno
import os

import pytest

import globalsolve as gs
from globalsolve._cli.main import main


@pytest.fixture(scope="session")
def growth():
    return gs.load("growth")


@pytest.fixture
def cli(capsys):
    """Runs a command in this process: its status, standard output and standard error."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def fill_disk(monkeypatch):
    """Once called, no more data reach the disk."""

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return lambda *_: monkeypatch.setattr(os, "fsync", full)
