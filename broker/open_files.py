"""The limit on a process's open files. A broker needs one for each client, and macOS starts with 256."""

import contextlib

# macOS calls its hard limit unlimited, but may refuse a soft limit above this one, its OPEN_MAX.
_MACOS_MOST = 10_240


def raise_open_file_limit(wanted: int) -> int:
    """Raise the soft limit towards `wanted`, for this process and its children. Returns how many of them we have."""
    # Windows has no such module, and runs no broker.
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    for limit in (most, max(min(most, _MACOS_MOST), soft)):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
            return limit
    return soft
