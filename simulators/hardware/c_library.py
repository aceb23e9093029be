"""A C library written in Python, and a way to import a vendor's real package on top of it."""

import ctypes
import ctypes.util
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch


class Function:
    """Its calls pass through C with the types that the package declares, so a wrong argument fails."""

    def __init__(self, name: str, body: Callable[..., Any] | None) -> None:
        self.argtypes: Sequence[Any] = ()
        self.restype: Any = ctypes.c_int
        self._name, self._body = name, body
        self._pointer: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._body is None:
            raise NotImplementedError(f"The stand-in has no {self._name}.")
        if not self.argtypes:
            return self._body(*arguments)
        if self._pointer is None:
            self._pointer = ctypes.CFUNCTYPE(self.restype, *self.argtypes)(self._guarded)
        self._failure: BaseException | None = None
        result = self._pointer(*arguments)
        if self._failure is not None:
            raise self._failure
        return result

    def _guarded(self, *arguments: Any) -> Any:
        """ctypes would swallow an exception, and return what looks like success."""
        assert self._body is not None
        try:
            return self._body(*arguments)
        except BaseException as failure:
            self._failure = failure
            return 0


class CLibrary:
    """Exports every name, as the packages declare all functions on import. `bodies` has some as methods."""

    def __init__(self, bodies: object) -> None:
        self._bodies = bodies

    def __getattr__(self, name: str) -> Function:
        function = self.__dict__[name] = Function(name, getattr(self._bodies, name, None))
        return function


class Functions:
    """A stand-in whose methods are named as the C functions that they implement."""

    def load(self, _path: str) -> CLibrary:
        return CLibrary(self)


@contextmanager
def c_library_replaced(package: str, load: Callable[[str], object]) -> Iterator[None]:
    """Within it, importing `package` gives a private copy whose C library is what `load` returns.

    The copy is forgotten afterwards, so a later import can never take the stand-in for hardware.
    """

    def withdraw() -> dict[str, Any]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == package}

    before = withdraw()
    try:
        with (
            patch.multiple(ctypes, create=True, CDLL=load, WinDLL=load, WINFUNCTYPE=ctypes.CFUNCTYPE),
            patch.object(ctypes.util, "find_library", lambda _: None),
        ):
            yield
    finally:
        withdraw()
        sys.modules.update(before)
