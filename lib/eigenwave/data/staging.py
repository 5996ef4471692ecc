"""Files that appear whole or not at all."""

import contextlib
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from eigenwave.data.files import SCRATCH_PREFIX
from eigenwave.errors import InputError

_SUFFIX = ".partial"
# Scratch files are named after their process and their machine. A folder may be shared, and a
# process number means nothing on another machine.
_HOST = f"{zlib.crc32(os.fsencode(os.uname().nodename)):08x}"


@contextlib.contextmanager
def scratch_file(folder: Path | None) -> Iterator[Path]:
    """An empty file in `folder`, or in the temporary one, that is gone after the context."""
    name = f"{SCRATCH_PREFIX}{os.getpid()}-{_HOST}-{os.urandom(4).hex()}{_SUFFIX}"
    path = Path(folder or tempfile.gettempdir(), name)
    path.touch(mode=0o666 if folder else 0o600, exist_ok=False)
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `target` if the context ends without an error."""
    if target.exists() and not target.is_file():
        # A device or a named pipe is written to, never replaced.
        with scratch_file(None) as temporary:
            yield temporary
            with temporary.open("rb") as source, target.open("wb") as sink:
                shutil.copyfileobj(source, sink)
        return
    target = target.resolve()
    with scratch_file(target.parent) as temporary:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def check_unprotected(target: Path) -> None:
    """Refuse a write-protected target, even to the superuser. `staged` ends with a rename, which
    would replace it regardless."""
    if target.is_file() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(
            f"{target} is write-protected, and is left as it is; name another file, or allow "
            "writing with chmod u+w"
        )


def remove_abandoned(folder: Path) -> None:
    """Delete the scratch files of this machine's processes that were killed."""
    for path in folder.glob(f"{SCRATCH_PREFIX}*-{_HOST}-*{_SUFFIX}"):
        owner = path.name.removeprefix(SCRATCH_PREFIX).partition("-")[0]
        if owner.isdigit() and not _is_running(int(owner)):
            with contextlib.suppress(OSError):  # it may be another user's
                path.unlink()


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        return True
    with contextlib.suppress(OSError):
        # A killed process that nobody has waited for still takes signals.
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return True
