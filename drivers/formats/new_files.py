"""Makes new files: for their owner alone, whole or not at all, and over an existing one only if asked."""

import contextlib
import errno
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from pipeline.errors import InputError

MAX_NAME = 255
HELD = (5, 32)
"""What Windows says of a file that another program holds: access denied, or a sharing violation."""


def check_new(path: Path, *, overwrite: bool = False) -> None:
    """Raises the `InputError` that writing `path` would, before any work is spent on it."""
    _refuse_existing(path, overwrite)
    # Only trying tells: os.access knows nothing of Windows' access lists or a share's own rules.
    scratch = _scratch(path)
    create_private(scratch, shown_as=path).close()
    scratch.unlink()


@contextlib.contextmanager
def new_file(path: Path, *, overwrite: bool = False) -> Iterator[BinaryIO]:
    """An open binary file that appears at `path` once the block ends well. Otherwise nothing is left.

    An `OSError` in the block is reported as a failure to write `path`. The block may close the file.
    """
    with new_files([path], overwrite=overwrite) as (file,):
        yield file


@contextlib.contextmanager
def new_files(paths: Sequence[Path], *, overwrite: bool = False) -> Iterator[list[BinaryIO]]:
    """Like `new_file`, for files of one folder that belong together. They appear in the order given."""
    for path in paths:
        _refuse_existing(path, overwrite)
    scratches = [_scratch(path) for path in paths]
    aside: dict[Path, Path] = {}
    published: list[Path] = []
    try:
        with contextlib.ExitStack() as stack:
            yield [
                stack.enter_context(io.BufferedRandom(create_private(scratch, path)))
                for scratch, path in zip(scratches, paths, strict=True)
            ]
        for scratch in scratches:
            _sync(scratch)
        if overwrite and len(paths) == 1:
            scratches[0].replace(paths[0])
        else:
            # The old files all go first, so that old and new are never seen together.
            for path in reversed(paths):
                if overwrite and path.exists():
                    aside[path] = path.rename(_scratch(path))
            for scratch, path in zip(scratches, paths, strict=True):
                _publish(scratch, path)
                published.append(path)
    except BaseException as error:
        for path in published:
            path.unlink()
        for path, old in aside.items():
            old.replace(path)
        if isinstance(error, OSError):
            raise unwritable(paths[-1], error) from error
        raise
    finally:
        for scratch in scratches:
            scratch.unlink(missing_ok=True)
    for old in aside.values():
        old.unlink()
    sync_folder(paths[-1].parent)


@contextlib.contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """A folder to fill, which appears at `path` once the block ends well. It never replaces anything."""
    _refuse_existing(path, overwrite=False)
    scratch = _scratch(path)
    try:
        scratch.mkdir(0o700)
        yield scratch
        for each in scratch.rglob("*"):
            (sync_folder if each.is_dir() else _sync)(each)
        sync_folder(scratch)
        _refuse_existing(path, overwrite=False)
        scratch.rename(path)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    sync_folder(path.parent)


def create_private(path: Path, shown_as: Path | None = None) -> io.FileIO:
    """Creates a file that must not exist yet, unbuffered, for reading and writing."""
    try:
        return io.FileIO(path, "x+", opener=lambda name, flags: os.open(name, flags, 0o600))
    except OSError as error:
        raise unwritable(shown_as or path, error) from error


def sync_folder(folder: Path) -> None:
    """Makes a new name survive a power cut, where the file system offers that."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def unwritable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileExistsError):
        return InputError(f"{path} already exists, and was left as it is. Choose another name.")
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return InputError(
            f"Cannot write {path}: there is no folder {path.parent}. Make it or choose another."
        )
    if getattr(error, "winerror", None) in HELD and path.is_file():
        return InputError(
            f"Cannot replace {path}: another program has it open, or it is read-only. Close it there first."
        )
    remedy = "Free some space" if error.errno == errno.ENOSPC else "Choose another name"
    return InputError(f"Cannot write {path}: {error.strerror or error}. {remedy} or use another folder.")


def _refuse_existing(path: Path, overwrite: bool) -> None:
    if len(path.name) > MAX_NAME:  # Windows would say only that there is no such file.
        raise unwritable(path, OSError(errno.ENAMETOOLONG, os.strerror(errno.ENAMETOOLONG)))
    try:
        path.lstat()
    except FileNotFoundError:
        return
    except OSError as error:
        raise unwritable(path, error) from error
    if not overwrite:
        raise unwritable(path, FileExistsError())
    if not path.is_file():
        raise InputError(f"{path} already exists, and only a file can be overwritten. Choose another name.")


def _sync(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written.fileno())


def _scratch(path: Path) -> Path:
    return path.with_name(f".burstrate-{secrets.token_hex(6)}.part")


def _publish(scratch: Path, path: Path) -> None:
    if sys.platform == "win32":
        scratch.rename(path)  # Windows refuses an existing name by itself.
    else:
        try:
            path.hardlink_to(scratch)
        except FileExistsError:
            raise
        except OSError:
            # FAT and many shares have no hard links: claim the name, then replace our own claim.
            create_private(path).close()
            try:
                scratch.replace(path)
            except OSError:
                path.unlink()
                raise
