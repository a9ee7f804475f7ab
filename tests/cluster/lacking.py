"""`python lacking.py fallocate,locks COMMAND...` runs a command as on a file system that lacks these.

A seccomp filter gives the answers of NFS, so that C libraries get them too. Linux only.
"""

import ctypes
import errno
import fcntl
import os
import platform
import struct
import sys

import pytest

CALLS = {"x86_64": {"fallocate": 285, "fcntl": 72, "flock": 73}, "aarch64": {"fallocate": 47, "fcntl": 25, "flock": 32}}
LOAD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06
NUMBER, SECOND_ARGUMENT = 0, 24  # offsets in struct seccomp_data
ALLOW, FAIL = 0x7FFF0000, 0x00050000
PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 22, 38, 2


def lacking(*features):
    """The words to put in front of a command."""
    if sys.platform != "linux" or platform.machine() not in CALLS:
        pytest.skip("needs Linux's seccomp on x86-64 or ARM")
    return [sys.executable, __file__, ",".join(features)]


def refuse(call, error, command=None):
    if command is None:
        tests = [(LOAD, 0, 0, NUMBER), (JUMP_IF_EQUAL, 0, 1, call)]
    else:
        tests = [(LOAD, 0, 0, NUMBER), (JUMP_IF_EQUAL, 0, 3, call)]
        tests += [(LOAD, 0, 0, SECOND_ARGUMENT), (JUMP_IF_EQUAL, 0, 1, command)]
    program = [*tests, (RETURN, 0, 0, FAIL | error), (RETURN, 0, 0, ALLOW)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    prctl, words = ctypes.CDLL(None).prctl, ctypes.c_ulong
    assert prctl(PR_SET_NO_NEW_PRIVS, *map(words, (1, 0, 0, 0))) == 0
    header = struct.pack("HP", len(program), ctypes.addressof(code))
    assert prctl(PR_SET_SECCOMP, words(SECCOMP_MODE_FILTER), header) == 0


if __name__ == "__main__":
    calls, features = CALLS[platform.machine()], sys.argv[1].split(",")
    if "fallocate" in features:
        refuse(calls["fallocate"], errno.EOPNOTSUPP)
    if "locks" in features:
        refuse(calls["flock"], errno.ENOLCK)
        for command in fcntl.F_SETLK, fcntl.F_SETLKW:
            refuse(calls["fcntl"], errno.ENOLCK, command)
    os.execvp(sys.argv[2], sys.argv[2:])
