"""Public files, found on this machine or downloaded, and always checked."""

import os
import re
import shutil
from pathlib import Path
from typing import Annotated, BinaryIO

from eigenwave.command.declaration import About, Stream, program
from eigenwave.data import files
from eigenwave.errors import InputError
from eigenwave.execution.notes import log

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
        if path.is_file():
            if (found := files.sha256(path)) == digest:
                return path
            log.warning("%s is passed over: its sha256 is %s, not %s", path, found, digest)
    _download(url, digest, kept, [*folders, cache / "downloads"][0] / name)
    return kept


def _download(url: str, digest: str, target: Path, by_hand: Path) -> None:
    import pooch

    if not url.lower().startswith(("http://", "https://", "ftp://")):
        raise InputError(f"url={url} is not an http, https or ftp address; correct it")
    kind = pooch.FTPDownloader if url.lower().startswith("ftp") else pooch.HTTPDownloader
    pooch.get_logger().setLevel("WARNING")
    log.info("downloading %s", url)
    try:
        downloader = kind(timeout=_TIMEOUT_SECONDS)
        pooch.retrieve(url, f"sha256:{digest}", target.name, target.parent, downloader=downloader)
    except (OSError, EOFError) as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"status {status}" if status else getattr(error, "strerror", None) or "no answer"
        raise InputError(
            f"{target.name} could not be downloaded ({cause}). Get it from {url} and save it as "
            f"{by_hand}, or in a folder that EIGENWAVE_DATA names"
        ) from error
    except ValueError as error:
        got = re.findall("[0-9a-f]{64}", str(error))[-1:]
        raise InputError(
            f"what {url} sent has the sha256 digest {''.join(got) or 'of another file'}, not "
            f"{digest}, and was discarded; check the address and the digest"
        ) from error
