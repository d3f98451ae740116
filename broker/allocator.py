"""Keeps a process that lives long from holding on to the memory of large frames that have passed."""

import ctypes
import sys

_M_MMAP_THRESHOLD = -3
_LARGE_BYTES = 2**19


def give_back_large_blocks() -> None:
    """Have glibc map each large block by itself, and so return it to the system when it is freed.

    Left alone, it raises the size that counts as large to that of the largest block so far. Later ones then come from
    the heap, which cannot shrink past anything that is still in use.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
