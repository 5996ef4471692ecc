"""Reading a text file in any of the encodings and line ends that people save it with."""

import codecs

from eigenwave.data.files import File
from eigenwave.errors import InputError

# A file of more bytes than this is probably seismic data that were named by mistake.
_LARGEST = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(file: File, ebcdic: bool = False) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with newlines as line ends. With
    `ebcdic`, a navigation file that starts with a header record in EBCDIC is read too."""
    if file.path.stat().st_size > _LARGEST:
        raise InputError(f"{file} is over {_LARGEST // 10**6} MB, so it is not the text file meant")
    content = file.path.read_bytes()
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if ebcdic and content.startswith("H0".encode("cp037")):
        content, encoding = content.replace(b"\x15", b"\x25"), "cp037"  # Both end a line.
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{file} is not a text file; save it as plain text")
    # DOS ended its text files with the character 0x1a.
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
