"""Printing where the locale lacks some characters: β becomes beta, and 10⁻⁵ becomes 10^-5."""

import codecs
import io
import re
import sys
import unicodedata

SPELL_OUT = "hpclat.spell_out"  # the name of the error handler
SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻]+")
SIGNS = {
    **{"−": "-", "–": "-", "—": "-", "×": "x", "·": ".", "±": "+-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"},
    **{"→": "->", "√": "sqrt", "∂": "d", "†": "^+", "⟨": "<", "⟩": ">", "′": "'", "⁄": "/", "ħ": "hbar"},
    **{"⊗": "(x)", "‖": "||"},
    "\N{COMBINING CIRCUMFLEX ACCENT}": "_hat",
    "\N{COMBINING TILDE}": "~",
}


def spelt_out(character: str) -> bytes:
    if 0xDC80 <= ord(character) <= 0xDCFF:  # a byte of a file's name that the locale could not decode
        return character.encode("ascii", "surrogateescape")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return (name if greek[1] == "SMALL" else name.title()).encode()
    return SIGNS.get(character, character).encode("ascii", "backslashreplace")


def spell_out(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    power = SUPERSCRIPTS.match(error.object, error.start)
    text = f"^{power[0]}" if power else error.object[error.start]
    return b"".join(map(spelt_out, unicodedata.normalize("NFKC", text))), power.end() if power else error.start + 1


codecs.register_error(SPELL_OUT, spell_out)


def allow_any_text() -> None:
    """For a command, which has the process's output to itself."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)


def say(text: str) -> None:
    """Print a line for a script, whose output stays set up as it is."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, SPELL_OUT).decode(encoding, "backslashreplace"), flush=True)
