"""Giving a new file the owner, permissions and extended attributes of the one that it replaces."""

import errno
import os
import stat
import struct
import sys
from contextlib import suppress

_ACL = "system.posix_acl_access"
_OF_THE_CONTENT = {"security.capability", "security.evm", "security.ima"}  # a write voids these
_ACL_HEADER, _ACL_ENTRY = 4, "<HHI"  # a version; then each entry's tag, permissions and id
_OWNING_GROUP = 4  # its tag


def copy_access(source: str, old: os.stat_result, path: str) -> None:
    """Give `path`, a private file, the access that `source` has, and at no moment more."""
    attributes, mode = _attributes(source), stat.S_IMODE(old.st_mode)
    acl = attributes.pop(_ACL, None)
    for name, value in attributes.items():
        with suppress(OSError):  # some are the administrator's to set
            _set_attribute(path, name, value)
    _give(path, -1, old.st_gid)
    if os.stat(path).st_gid != old.st_gid:  # another group gets no more than anyone has
        if acl is None:
            mode &= ~0o070 | (mode & 0o007) << 3
        else:
            acl = _with_group_limited(acl, mode & 0o007)
    try:
        # Where the old file has no ACL, the new one must lose that of the folder's default.
        if acl is not None or _ACL in _attributes(path):
            _set_attribute(path, _ACL, acl)
    except OSError as error:
        cause = f"{error.strerror}, so the file would lose its ACL; save under a new name"
        raise OSError(error.errno, cause) from None
    _give(path, old.st_uid, -1)
    if stat.S_IMODE(os.stat(path).st_mode) != mode:  # some mounts have one mode, and no chmod
        os.chmod(path, mode)


def _give(path: str, owner: int, group: int) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # few users may give a file away
            os.chown(path, owner, group)


def _with_group_limited(acl: bytes, allowed: int) -> bytes:
    entries = (
        struct.pack(_ACL_ENTRY, tag, rights & allowed if tag == _OWNING_GROUP else rights, who)
        for tag, rights, who in struct.iter_unpack(_ACL_ENTRY, acl[_ACL_HEADER:])
    )
    return acl[:_ACL_HEADER] + b"".join(entries)


def _attributes(path: str) -> dict[str, bytes]:
    """The extended attributes that this user may read. Python reaches them on Linux only."""
    found = {}
    if sys.platform == "linux":
        names = {_ACL}
        with suppress(OSError):
            names |= set(os.listxattr(path)) - _OF_THE_CONTENT
        for name in names:
            try:
                found[name] = os.getxattr(path, name)
            except OSError as error:
                if name == _ACL and error.errno not in (errno.ENODATA, errno.ENOTSUP, errno.ENOSYS):
                    raise
    return found


def _set_attribute(path: str, name: str, value: bytes | None) -> None:
    if sys.platform == "linux":
        if value is None:
            os.removexattr(path, name)
        else:
            os.setxattr(path, name, value)
