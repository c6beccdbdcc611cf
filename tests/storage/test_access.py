"""Saving over a file changes nobody's access to it."""

import errno
import os
import stat
import struct
import sys

import pytest

import fastcopula as fc

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs extended attributes")

OLD, NEW = fc.Clayton(2), fc.Gumbel(3)
ACCESS, DEFAULT = "system.posix_acl_access", "system.posix_acl_default"


def acl(group=0):
    """As Linux stores it: the owner and user 4321 may read and write, and others nothing."""
    anyone = 2**32 - 1
    entries = [(1, 6, anyone), (2, 6, 4321), (4, group, anyone), (16, 6, anyone), (32, 0, anyone)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)


def set_attribute(path, name, value):
    try:
        os.setxattr(path, name, value)
    except OSError as error:
        pytest.skip(f"this file system cannot hold {name}: {error}")


def access(path):
    status = path.stat()
    attributes = {name: os.getxattr(path, name) for name in os.listxattr(path)}
    return status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode), attributes


def refuse(*arguments):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.fixture
def old(path):
    fc.save(OLD, path)
    path.chmod(0o640)
    return path


@pytest.fixture
def foreign(old):
    if os.geteuid():
        pytest.skip("only root may give a file away")
    os.chown(old, 1234, 5678)
    return old


def assert_access_is_kept(path):
    before = access(path)
    fc.save(NEW, path)
    assert fc.load(path) == NEW
    assert access(path) == before


def test_an_acl_and_other_attributes_are_kept(old):
    set_attribute(old, ACCESS, acl())
    set_attribute(old, "user.approved_by", b"risk committee")
    assert_access_is_kept(old)


def test_the_owner_and_the_group_are_kept(foreign):
    set_attribute(foreign, ACCESS, acl(group=4))
    assert_access_is_kept(foreign)


def test_the_folders_default_acl_reaches_new_files_only(old):
    set_attribute(old.parent, DEFAULT, acl(group=6))
    assert_access_is_kept(old)
    fc.save(NEW, new := old.with_name("new.json"))
    assert os.getxattr(new, ACCESS) == acl(group=6)


def test_another_group_gains_nothing(foreign, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "chown", refuse)
        fc.save(NEW, foreign)
    assert access(foreign)[2] == 0o600
    os.chown(foreign, 1234, 5678)
    set_attribute(foreign, ACCESS, acl(group=4))
    monkeypatch.setattr(os, "chown", refuse)
    fc.save(NEW, foreign)
    assert os.getxattr(foreign, ACCESS) == acl(group=0)


def test_a_file_whose_acl_cannot_be_kept_stays(old, monkeypatch):
    set_attribute(old, ACCESS, acl())
    monkeypatch.setattr(os, "setxattr", refuse)
    with pytest.raises(PermissionError, match="would lose its ACL; save under a new name"):
        fc.save(NEW, old)
    assert fc.load(old) == OLD
    assert list(old.parent.iterdir()) == [old]


def test_a_file_system_without_attributes(old, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    for name in "listxattr", "getxattr", "setxattr", "removexattr":
        monkeypatch.setattr(os, name, unsupported)
    fc.save(NEW, old)
    assert fc.load(old) == NEW
    assert stat.S_IMODE(old.stat().st_mode) == 0o640
