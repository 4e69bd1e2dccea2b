"""Child processes that never outlive us, and neither does anything that they start."""

import os
import subprocess
import sys
from contextlib import suppress
from typing import Any

import psutil


def python_command(module: str, call: str) -> list[str]:
    """Give the command that makes a `call` to a function of a module, in a new Python with our search path.

    Its output is not buffered, since the process may be killed at any time.
    """
    search_path = [str(each) for each in sys.path]
    code = f"import sys; sys.path[:0] = {search_path!a}; import {module}; {module}.{call}"
    return [sys.executable, "-P", "-u", "-c", code]


def _descendants(root: psutil.Process) -> list[psutil.Process]:
    try:
        return [root, *root.children(recursive=True)]
    except psutil.Error:
        return []


def _session(leader: int) -> list[psutil.Process]:
    """Find the members of a session, which include those whose parent has ended. Windows has no sessions."""
    members = []
    for pid in psutil.pids() if hasattr(os, "getsid") else []:
        with suppress(OSError, psutil.Error):
            if pid and os.getsid(pid) == leader:
                members.append(psutil.Process(pid))
    return members


def _kill_family(root: psutil.Process) -> None:
    """Kill a process with its descendants and its session, and again if one started another meanwhile."""
    killed: set[psutil.Process] = set()
    while found := {*_descendants(root), *_session(root.pid)} - killed:
        for process in found:
            with suppress(psutil.Error):
                process.kill()
        killed |= found


def guard(pid: int) -> None:
    """Wait until standard input closes, as it does however the parent ends. Then kill the family of `pid`."""
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        sys.stdin.buffer.read()
        _kill_family(root)


class Family:
    """A child in a session of its own, with all that it starts, and a second process that `guard`s them."""

    def __init__(self, command: list[str], **options: Any) -> None:
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.child = subprocess.Popen(command, start_new_session=True, **pipes, **options)
        self._root = psutil.Process(self.child.pid)
        self._cpu_seen: dict[psutil.Process, float] = {}
        self._closed = False
        self._guard = subprocess.Popen(
            python_command(__name__, f"guard({self.child.pid})"),
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def cpu_seconds(self) -> float:
        """Add up the CPU time of the whole family.

        Linux books the time of a finished child on its parent, but macOS does not tell it. So the time of each
        process is also remembered as it was last seen, and the larger of the two sums counts.
        """
        booked = 0.0
        for process in _descendants(self._root):
            with suppress(psutil.Error):
                times = process.cpu_times()
                self._cpu_seen[process] = times.user + times.system
                booked += times.user + times.system + times.children_user + times.children_system
        return max(booked, sum(self._cpu_seen.values()))

    def kill(self) -> None:
        """Kill them all. Any thread may call this."""
        if not self._closed:
            _kill_family(self._root)

    def close(self) -> None:
        """Kill them all, and release what the system holds for them."""
        if self._closed:
            return
        with self.child, self._guard:
            self.kill()
            self._closed = True
            self._guard.kill()
