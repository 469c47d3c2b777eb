"""Makes text safe to print where the encoding is not Unicode, as on Windows when output is redirected."""

import locale
import sys
import unicodedata

_STAND_INS = {"\u2212": "-", "\u2264": "<=", "\u2265": ">=", "\u2192": "->", "\u00b1": "+/-", "\u00d7": "x"}


def _stand_in(character: str) -> str:
    name = unicodedata.name(character, "")
    if not name.startswith("BOX DRAWINGS"):
        return _STAND_INS.get(character, "?")
    if " AND " in name:
        return "+"
    return "-" if "HORIZONTAL" in name else "|"


def printable(text: str) -> str:
    """Replaces each character that standard output, or a file opened with the defaults, cannot take."""
    encodings = {getattr(sys.stdout, "encoding", None) or "utf-8", locale.getpreferredencoding(False)}
    unfit = {char for char in set(text) for encoding in encodings if not char.encode(encoding, "ignore")}
    return text.translate({ord(char): _stand_in(char) for char in unfit})
