"""Fonts for users' text, which may be in any script."""

import contextlib

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from eigenwave.notes import log


def find_glyphs(figure: Figure) -> None:
    """Add other installed fonts to the figure's text, for characters that the usual font lacks."""
    usual = _characters(font_manager.findfont(font_manager.FontProperties()))
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    lacking = {c for text in texts for c in text.get_text() if c.isprintable()} - usual
    families = []
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: font.fname) if lacking else []
    for font in fonts:
        # The Last Resort font has every character, but draws each as a box.
        if "Last Resort" not in font.name and (found := lacking & _characters(font.fname)):
            families.append(font.name)
            if not (lacking := lacking - found):
                break
    if families:
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), *families])
    if lacking:
        log.warning(
            "no font on this machine has %s, so boxes are drawn instead; install one, or write SVG",
            " ".join(sorted(lacking)),
        )


def _characters(file: str) -> set[str]:
    with contextlib.suppress(OSError, RuntimeError):
        return set(map(chr, font_manager.get_font(file).get_charmap()))
    return set()
