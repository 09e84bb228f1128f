"""Follow symbolic links that became small files ("stubs") when a folder was copied through Windows."""

from pathlib import Path, PurePosixPath

_MOST_BYTES = 4096  # the longest path; no surface or volume is this small
_MOST_HOPS = 8


def followed(path: Path) -> Path:
    """Return the path that a stub points to, which may not exist. Any other path is returned unchanged."""
    for _ in range(_MOST_HOPS):
        if (
            not path.is_file()
            or path.stat().st_size > _MOST_BYTES
            or not (named := _target(path.read_bytes()))
        ):
            break
        # An absolute link refers to the original computer, so first look for its last parts near the stub.
        ends = [named.parts[first:] for first in range(1, len(named.parts))] if named.is_absolute() else []
        nearby = (home.joinpath(*end) for end in ends for home in path.parents[:2])
        path = next((each for each in nearby if each.is_file() and each != path), path.parent / named)
    return path


def _target(content: bytes) -> PurePosixPath | None:
    """Return the path that a stub's bytes contain, or None if they are not those of a stub.

    It reads the bare path that git and zip leave, and the formats of Cygwin, NTFS drivers and SMB shares.
    """
    if content.startswith(b"XSym\n"):  # then its length, a checksum and the path, a line each
        content = content.split(b"\n")[3:4][0] if content.count(b"\n") >= 3 else b""
    content = content.removeprefix(b"!<symlink>").removeprefix(b"IntxLNK\x01").removeprefix(b"\xff\xfe")
    try:
        text = content.decode("utf-16-le" if content[1:2] == b"\0" else "utf-8-sig").strip("\0\r\n ")
    except UnicodeDecodeError:
        return None
    return PurePosixPath(text.replace("\\", "/")) if text and text.isprintable() and len(text) < 255 else None
