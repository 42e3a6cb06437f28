"""Locks on a file system that has no flock."""

import errno
import fcntl
import os
import subprocess
import sys
import time

import pytest

from dosefind.pipeline import locks
from dosefind.terms.errors import InputError


@pytest.fixture(autouse=True)
def no_flock(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


@pytest.mark.parametrize(("first", "second"), [(False, False), (False, True), (True, False)])
def test_a_holder_keeps_others_out_until_it_lets_go(tmp_path, first, second):
    with locks.lock(tmp_path, shared=first), pytest.raises(InputError, match="another dosefind"):
        locks.lock(tmp_path, shared=second)
    locks.lock(tmp_path, shared=second).close()
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]


def test_shared_holders_and_other_names_do_not_conflict(tmp_path):
    with locks.lock(tmp_path, shared=True), locks.lock(tmp_path, shared=True):
        locks.lock(tmp_path, name=".writing").close()
        assert len(list(tmp_path.glob(".lock-shared-*"))) == 2


def test_the_marker_of_a_dead_process_is_removed(tmp_path):
    process = subprocess.Popen([sys.executable, "-S", "-c", ""])
    process.wait()
    marker = tmp_path / f".lock-alone-00-{process.pid}-{locks.socket.gethostname()}"
    marker.touch()
    locks.lock(tmp_path).close()
    assert not marker.exists()


def test_another_machine_holds_on_until_it_falls_silent(tmp_path):
    marker = tmp_path / ".lock-alone-00-1-login-node-2"
    marker.touch()
    with pytest.raises(InputError, match="another dosefind"):
        locks.lock(tmp_path)
    os.utime(marker, (0, time.time() - locks.SILENT_SECONDS - 5))
    locks.lock(tmp_path).close()
    assert not marker.exists()


def test_a_holder_renews_its_marker(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "HEARTBEAT_SECONDS", 0.01)
    with locks.lock(tmp_path):
        (marker,) = tmp_path.glob(".lock-*")
        os.utime(marker, (0, 0))
        deadline = time.monotonic() + 60
        while marker.stat().st_mtime == 0:
            assert time.monotonic() < deadline
            time.sleep(0.01)
