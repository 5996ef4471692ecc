"""Latitudes and longitudes as people write them: 41.3, 41.3N, 41°18'30.5"N, N 41 18.5 and so on."""

import re

from eigenwave.errors import InputError

LATITUDE, LONGITUDE = "NS", "EW"
"""The letters of the two hemispheres, with the positive one first."""

_PART = r"\d{1,7}(?:[.,]\d{0,20})?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\ ?(?P<sign>[-+])?
    (?P<degrees>{_PART})
    (?:(?:\ ?(?:°|deg|[dDo:˚*])\ ?|[ -])(?P<minutes>{_PART})
        (?:(?:\ ?['′’m:]\ ?|[ -])(?P<seconds>{_PART}))?
    )?
    \ ?(?:°|deg|[o˚'′’"”]{{1,2}}|(?<=\d)[dm]|(?<=\d)s(?=\ ?[NSEW]))?\ ?(?P<after>[NSEWnsew])?""",
    re.VERBOSE,
)
_LARGEST = {LATITUDE: 90, LONGITUDE: 360}


def is_angle(cell: str) -> bool:
    return bool(_ANGLE.fullmatch(cell))


def joined_angles(line: str) -> str:
    """The line without the spaces inside its angles, so that spaces can separate its cells."""
    line = re.sub(r"(?<=°) +(?=[\d.,]+ ?['′’](?!\w{2,}[a-z]))", "", line)
    line = re.sub(r"(?<=['′’]) +(?=[\d.,]+ ?(?:[\"”]|['′’]{2}))", "", line)
    # A hemisphere's letter is joined to the angle before it. If only the row's own number precedes
    # the first letter, the letters are joined to the angles after them instead.
    if re.search(r"\S +\S+ +([NS] +\S+ +[EW]|[EW] +\S+ +[NS])(?!\S)", line):
        return re.sub(r"(?<=\S) +([NSEW])(?!\S)", r"\1", line)
    return re.sub(r"(?<!\S)([NSEW]) +(?=\d)", r"\1", line)


def degrees_of(cell: str, letters: str) -> float:
    """The angle in a cell, in degrees that are positive to the north and east. `letters` is
    `LATITUDE` or `LONGITUDE`."""
    name = "latitude" if letters == LATITUDE else "longitude"
    how = f"write decimal degrees, or as in 41°18'30.5\"{letters[0]}"
    if re.fullmatch(r"[-+]?\d[.,]?\d*[eE][-+]\d{1,2}", cell):
        return checked(float(cell.replace(",", ".")), letters)
    if not (match := _ANGLE.fullmatch(" ".join(cell.split()))):
        raise InputError(f"{cell!r} is no {name}; {how}")
    letter = (match["before"] or match["after"] or "").upper()
    if letter not in letters:
        raise InputError(f"{cell!r} is no {name}, by its {letter}; check for swapped columns")
    if (match["before"] and match["after"]) or (letter == letters[0] and match["sign"] == "-"):
        raise InputError(f"{cell!r} names its hemisphere twice; keep the sign or one letter")
    texts = [
        part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part
    ]
    if letter and len(texts) == 1:
        texts = _unpacked(texts[0])
    parts = [float(text) for text in texts]
    # Only the last part may have decimals. A bare "41 18" is refused too, since it may be one
    # number with a space in it.
    bare = len(parts) == 2 and not letter and not re.search(r"[^-+\d., ]", cell)
    if bare or any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        raise InputError(f"{cell!r} is no {name}; {how}")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return checked(-size if match["sign"] == "-" or letter == letters[1] else size, letters)


def checked(degrees: float, letters: str) -> float:
    """Return the angle, or refuse it if it is too large for a latitude or a longitude."""
    if abs(degrees) > _LARGEST[letters]:
        raise InputError(
            f"no {'latitude' if letters == LATITUDE else 'longitude'} is {degrees:.9g}°; give "
            "degrees, and check for swapped columns"
        )
    return degrees


def _unpacked(text: str) -> list[str]:
    """Split an angle that has no separators into degrees, minutes and perhaps seconds. GPS
    receivers write 4118.5N, and navigation files 411830.5N."""
    whole = len(text.partition(".")[0])
    if whole < 4:
        return [text]
    if whole < 6:
        return [text[: whole - 2], text[whole - 2 :]]
    return [text[: whole - 4], text[whole - 4 : whole - 2], text[whole - 2 :]]
