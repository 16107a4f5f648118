"""Make a file appear whole, or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .interrupts import keeping_interrupts
from .resources import require_disk
from .types import FilePath


def check_target(path: FilePath, overwrite: bool, size: int, what: str) -> Path:
    """Refuse a target that cannot take `size` bytes, and return where the file will really lie."""
    name, target = os.fspath(path), Path(os.path.realpath(path))
    if target.is_dir() or name.endswith(os.sep):
        raise IsADirectoryError(errno.EISDIR, "this is a folder; give the name of a file", name)
    if os.path.exists(path) and not target.is_file():
        raise OSError(errno.EINVAL, "this is a device or a pipe; give the name of a file", name)
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "the folder for this file does not exist", name)
    if target.exists() and not overwrite:
        raise _exists(name)
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "the folder for this file is not writable", name)
    require_disk(size, what, target)
    return target


def _exists(name: str) -> FileExistsError:
    message = "the file exists; replace it with overwrite=True (--force), or choose another name"
    return FileExistsError(errno.EEXIST, message, name)


@contextmanager
def atomic_file(path: FilePath, overwrite: bool, size: int, what: str) -> Iterator[Path]:
    """Give a temporary path beside `path`, and move it there if the block ends well."""
    target = check_target(path, overwrite, size, what)
    temporary = target.with_name(f".{target.name[:50]}.{secrets.token_hex(6)}.part")
    try:
        with keeping_interrupts():
            yield temporary
        if overwrite and target.exists():
            # A power cut must not take the old file before the new one is on the disk.
            _sync(temporary)
            with suppress(OSError):
                shutil.copymode(target, temporary)
        if overwrite:
            temporary.replace(target)
        else:
            _move_unless_taken(temporary, target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            message = f"could not write the {what}: {os.strerror(error.errno)}"
            raise OSError(error.errno, message, os.fspath(path)) from error
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:  # some file systems cannot sync, and have lost nothing by it
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP):
                raise


def _move_unless_taken(temporary: Path, target: Path) -> None:
    try:
        os.link(temporary, target)  # fails if another writer came first
    except OSError:
        if target.exists():
            raise _exists(str(target)) from None
        temporary.replace(target)  # a file system without hard links
