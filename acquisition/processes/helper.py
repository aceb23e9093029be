"""A second process for a long offline job. The pipes lead only to our own child, so pickle is safe."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, Self

from acquisition.processes import ONE_THREAD, collect_seldom, keep_freed_memory
from pipeline.errors import BurstrateError

LOST = "The second process of this command has ended. Check the free memory, and try again."


def can_help() -> bool:
    """Whether there is a second core, and a Python to start: a program that embeds one may have none."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores > 1 and "python" in os.path.basename(sys.executable or "").lower()  # noqa: PTH119


class Helper:
    """Calls `build` there, and then what that returns, with each request in turn.

    Threads tend both pipes, so that neither side can block the other.
    """

    def __init__(self, build: Callable[..., Callable[..., Any]], *arguments: object) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("BURSTRATE_DEBUG") else subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=work, args=[pipe], daemon=True)
            for work, pipe in ((self._write, self._process.stdin), (self._read, self._process.stdout))
        ]
        for thread in self._threads:
            thread.start()
        self.ask(build, *arguments)

    def ask(self, *arguments: object) -> None:
        self._requests.put(pickle.dumps(arguments, pickle.HIGHEST_PROTOCOL))

    @property
    def has_answer(self) -> bool:
        return not self._answers.empty()

    def answer(self) -> Any:
        """Waits for the next. What the work raised there is raised here."""
        while True:
            # On Windows, Ctrl-C cannot end a wait that has no limit.
            with suppress(queue.Empty):
                answer = self._answers.get(timeout=0.2)
                break
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while request := self._requests.get():
                pipe.write(request)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(Exception), pipe:
            while True:
                self._answers.put(pickle.load(pipe))
        self._answers.put(BurstrateError(LOST))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._requests.put(b"")
        self._process.kill()
        self._process.wait()
        for thread in self._threads:
            thread.join()


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    def answer(value: object) -> None:
        pickle.dump(value, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()

    try:
        build, *arguments = pickle.load(requests)
        work = build(*arguments)
        while True:
            answer(work(*pickle.load(requests)))
    except Exception as error:
        answer(error)


if __name__ == "__main__":
    keep_freed_memory()
    collect_seldom()
    _serve(sys.stdin.buffer, sys.stdout.buffer)
