"""Public files, found on this machine or downloaded, and always checked."""

import os
import re
import shutil
from pathlib import Path
from typing import Annotated, Any, BinaryIO
from urllib.parse import unquote, urlsplit

from eigenwave.command.declaration import About, Stream, program
from eigenwave.data import files
from eigenwave.data.staging import check_unprotected, staged
from eigenwave.errors import InputError
from eigenwave.notes import log

# How long a server may stay silent before a download fails. It does not limit the total time.
_TIMEOUT_SECONDS = 30


def check_digest(text: str) -> None:
    if not re.fullmatch("[0-9a-fA-F]{64}", str(text)):
        raise InputError(f"sha256={text!r} is not 64 hexadecimal digits; get them from sha256sum")


@program()
def fetch(
    *,
    name: Annotated[str, About("the file's name")],
    url: Annotated[str, About("where to download it")],
    sha256: Annotated[str, About("the digest that it must have")],
) -> Stream:
    """Copy a file from EIGENWAVE_DATA or the user's cache, downloading it if neither has it."""
    found = _obtain(name, url, sha256.lower())

    def copy(target: BinaryIO) -> None:
        with found.open("rb") as source:
            shutil.copyfileobj(source, target)

    return Stream(copy)


def read_checksums(file: Path) -> dict[str, str]:
    """The digest of each name in a list that sha256sum wrote."""
    try:
        lines = file.read_text("utf-8-sig").splitlines()
    except (OSError, ValueError) as error:
        raise InputError(f"{file.name} cannot be read as text; check checksums=") from error
    digests = {}
    for number, line in enumerate(lines, start=1):
        if entry := re.fullmatch(r"([0-9a-fA-F]{64}) [ *]?([^/]+)", line.strip()):
            digests[entry[2]] = entry[1]
        elif line.strip() and not line.startswith("#"):
            raise InputError(
                f"line {number} of {file.name} is not a digest and a name without a folder; write "
                "the list with sha256sum, in the files' folder"
            )
    if not digests:
        raise InputError(f"{file.name} lists no file; write it with sha256sum")
    return digests


def copy_if_at_hand(name: str, digest: str, target: Path) -> bool:
    """Copy a file that is already on this machine to `target`, and return whether that worked.

    This avoids starting the step's process, which for hundreds of small files takes nearly all the
    time. Any case that needs a message or a download is left to that process.
    """
    try:
        found = next(path for path in _places(name, digest.lower()) if path.exists())
        if files.sha256(found) != digest.lower():
            return False
        check_unprotected(target)
        with staged(target) as partial:
            shutil.copyfile(found, partial)
    except (StopIteration, OSError, InputError):
        return False
    return True


def _places(name: str, digest: str) -> list[Path]:
    """Where a file may lie, with and without the folder in its name. Downloads go to the last."""
    cache = files.cache_folder()
    folders = [Path(f) for f in os.environ.get("EIGENWAVE_DATA", "").split(os.pathsep) if f]
    names = dict.fromkeys([name, Path(name).name])
    named = [folder / each for folder in (*folders, cache / "downloads") for each in names]
    # Downloads are filed by digest, so that different files of one name do not replace each other.
    return [*named, cache / "downloads" / digest[:16] / Path(name).name]


def _obtain(name: str, url: str, digest: str) -> Path:
    places = _places(name, digest)
    for path in places:
        try:
            if (found := files.sha256(path)) == digest:
                return path
            log.warning("%s is passed over: its sha256 is %s, not %s", path, found, digest)
        except PermissionError:
            log.warning("%s is passed over: you may not read it", path)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            pass
    _download(url, digest, places[-1], places[0])
    return places[-1]


def _download(url: str, digest: str, target: Path, by_hand: Path) -> None:
    """Download to `target`. If that fails, the message asks the user to save it as `by_hand`."""
    import ftplib

    if not url.lower().startswith(("http://", "https://", "ftp://")):
        raise InputError(f"url={url} is not an http, https or ftp address; correct it")
    log.info("downloading %s", url)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # pooch's own temporary file could be read by nobody else, and a team may share the cache.
        with staged(target) as partial:
            _downloader(url)(url, str(partial), None)
            if (found := files.sha256(partial)) != digest:
                raise InputError(
                    f"what {url} sent has the sha256 digest {found}, not {digest}, and was "
                    "discarded; check the address and the digest"
                )
    except InputError:
        raise
    except (ftplib.Error, OSError, EOFError, ValueError) as error:
        raise InputError(
            f"{target.name} could not be downloaded ({_cause(error)}). Get it from {url} and "
            f"save it as {by_hand}, or in a folder that EIGENWAVE_DATA names"
        ) from error


def _downloader(url: str) -> Any:
    import pooch

    parts = urlsplit(url)
    if parts.scheme != "ftp":
        return pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    # pooch would take a port or a login for a part of the host's name.
    login = unquote(parts.username or "anonymous"), unquote(parts.password or "")
    download = pooch.FTPDownloader(parts.port or 21, *login, timeout=_TIMEOUT_SECONDS)
    plain = f"ftp://{parts.hostname}{unquote(parts.path)}"
    return lambda _, *rest: download(plain, *rest)


def _cause(error: Exception) -> str:
    if status := getattr(getattr(error, "response", None), "status_code", None):
        return f"status {status}"
    if isinstance(error, OSError | EOFError):
        return getattr(error, "strerror", None) or "no answer"
    return str(error)
