"""Replacing a file in one step, so that no failure leaves it half written."""

import errno
import os
import stat
from contextlib import suppress

from fastcopula.storage.access import copy_access


def write_atomically(path: str, content: bytes) -> None:
    try:
        _replace(os.path.realpath(path), content)
    except OSError as error:  # it may name the temporary file, or nothing
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, path) from None


def _replace(target: str, content: bytes) -> None:
    old, folder = _status(target), os.path.dirname(target)
    temporary = os.path.join(folder, f".fastcopula-{os.urandom(8).hex()}.tmp")
    # The system takes the umask off. A private file's successor is private from the start.
    mode = 0o666 if old is None else 0o600
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            if old is not None:
                copy_access(target, old, temporary)
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise
    _sync_folder(folder)


def _status(target: str) -> os.stat_result | None:
    """Return the status of the file to replace, and refuse what a rename must not overwrite."""
    try:
        status = os.stat(target)
    except FileNotFoundError:
        return None
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "Not a regular file")
    if not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    return status


def _sync_folder(folder: str) -> None:
    """Make the rename outlast a power cut, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
