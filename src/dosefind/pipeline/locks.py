"""Locks on a folder that end with their process, so that nobody ever has to unlock one."""

import fcntl
import os
import secrets
import socket
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from dosefind.terms.errors import InputError

HEARTBEAT_SECONDS = 10
SILENT_SECONDS = 120  # after which a holder counts as dead; NFS may cache a file's time for 60


def lock(
    folder: Path, *, shared: bool = False, wait: bool = False, name: str = ".lock"
) -> ExitStack:
    """Hold a folder until the returned stack is closed."""
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = held.enter_context((folder / name).open("a+"))
        except OSError as error:
            problem = f"cannot be written ({error.strerror}); choose another folder with --out"
            raise InputError(folder, "", problem) from None
        mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        try:
            fcntl.flock(file, mode if wait else mode | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _in_use(folder) from None
        except OSError:  # some cluster file systems have no locks
            while not (marker := _mark(folder.absolute() / name, shared)):
                if not wait:
                    raise _in_use(folder) from None
                time.sleep(1)
            held.enter_context(_beating(marker))
        return held.pop_all()


def _in_use(folder: Path) -> InputError:
    problem = "another dosefind run is using this folder; wait for it to end, or use --out"
    return InputError(folder, "", problem)


def _mark(file: Path, shared: bool) -> Path | None:
    """Leave a marker beside the lock's file, unless a living process has one that conflicts.

    Each process writes its marker before it looks for others, so two cannot both miss each other.
    """
    mode = "shared" if shared else "alone"
    owner = f"{secrets.token_hex(4)}-{os.getpid()}-{socket.gethostname()}"
    marker = file.with_name(f"{file.name}-{mode}-{owner}")
    marker.touch()
    now = marker.stat().st_mtime  # by the file server's clock, as the others' times are
    for other in file.parent.glob(f"{file.name}-*-*-*-*"):
        _, its_mode, _, process, host = other.name.split("-", 4)
        with suppress(FileNotFoundError):
            if now - other.stat().st_mtime > SILENT_SECONDS or _has_ended(int(process), host):
                other.unlink()
            elif other != marker and "alone" in (mode, its_mode):
                marker.unlink()
                return None
    return marker


def _has_ended(process: int, host: str) -> bool:
    if host != socket.gethostname():
        return False
    try:
        os.kill(process, 0)  # sends nothing
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _beating(marker: Path) -> ExitStack:
    """Renew the marker's time until the stack is closed, and then remove it."""
    released = threading.Event()

    def beat() -> None:
        while not released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(marker)

    threading.Thread(target=beat, daemon=True).start()
    stack = ExitStack()
    stack.callback(marker.unlink, missing_ok=True)
    stack.callback(released.set)
    return stack
