"""Public files, found on this machine or downloaded, and always checked."""

import os
import re
import shutil
from pathlib import Path
from typing import Annotated, Any, BinaryIO
from urllib.parse import unquote, urlsplit

from eigenwave.command.declaration import About, Stream, program
from eigenwave.data import files
from eigenwave.data.staging import staged
from eigenwave.errors import InputError
from eigenwave.notes import log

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


def _obtain(name: str, url: str, digest: str) -> Path:
    import platformdirs

    cache = Path(os.environ.get("EIGENWAVE_CACHE") or platformdirs.user_cache_dir("eigenwave"))
    folders = [Path(f) for f in os.environ.get("EIGENWAVE_DATA", "").split(os.pathsep) if f]
    # By digest, so that different files of one name do not evict each other.
    kept = cache / "downloads" / digest[:16] / name
    for path in (*(folder / name for folder in folders), cache / "downloads" / name, kept):
        try:
            if (found := files.sha256(path)) == digest:
                return path
            log.warning("%s is passed over: its sha256 is %s, not %s", path, found, digest)
        except PermissionError:
            log.warning("%s is passed over: you may not read it", path)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            pass
    _download(url, digest, kept, [*folders, cache / "downloads"][0] / name)
    return kept


def _download(url: str, digest: str, target: Path, by_hand: Path) -> None:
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
