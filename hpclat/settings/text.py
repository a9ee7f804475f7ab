"""From the bytes of a run file, however an editor saved them, to its tables."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from hpclat.errors import InputError
from hpclat.settings.limits import LARGEST_FILE, TooLarge, check_structure
from hpclat.settings.mistakes import clipped

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A string that is never closed counts as one too: to try again from each later quote would take quadratic time.
STRING = r"""
      \"{3} (?: [^"\\]++ | \\. | "(?!"") )*+ "{0,5} | '{3} (?: [^']++ | '(?!'') )*+ '{0,5}
    | " (?: [^"\\\n]++ | \\[^\n] )*+ "?             | ' [^'\n]*+ '?
"""
STRINGS = re.compile(STRING, re.VERBOSE | re.DOTALL)
TOKENS = re.compile(
    rf"""
      (?P<string>  {STRING} )
    | (?P<comment> \#[^\n]* )
    | (?P<space>   (?: [^\S\n ] | [\ufeff\u200b\x1a] )++ )
    | (?P<flag>    \b(?:true|false)\b )
    | (?P<word>    (?<![\w.+-]) (?: [+-]?(?:\d++\*?)?m | pi ) (?=\s*+[,\]]) )
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def read(path: Path, kind: str = "a run file", example: str = "hpclat init") -> dict[str, Any]:
    """The tables of a file of some `kind`, of which the command `example` prints one."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read the {kind.partition(' ')[2]} {path}: {error.strerror}") from None
    text = re.sub(r"(?<!\r)\r++\n", "\n", decode(content)).replace("\r", "\n")
    if "\0" in text or len(content) > LARGEST_FILE:
        raise InputError(
            f"{path} is not {kind}, which is a text of at most {LARGEST_FILE >> 20} MiB: `{example}` prints one"
        )
    toml = as_toml(text)
    if stray := re.search("\ufffd", toml):
        number = toml.count("\n", 0, stray.start()) + 1
        raise InputError(f"{path}: line {number} has a character of an unknown code page: save the file as UTF-8")
    try:
        return parse(toml)
    except TooLarge as error:
        raise InputError(f"{path}: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {explain(str(error), text)}") from None


def parse(toml: str) -> dict[str, Any]:
    """The tables of strict TOML, if it is within the limits."""
    check_structure(STRINGS.sub(lambda string: "\n" * string[0].count("\n"), toml))
    return tomllib.loads(toml)


def decode(content: bytes) -> str:
    """The text, in which bytes of a legacy code page are U+FFFD: harmless in a comment, refused elsewhere."""
    encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:2].count(0) == 1:  # UTF-16 without a mark, starting with ASCII
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    return content.decode(encoding, errors="replace")


def as_toml(text: str) -> str:
    """Strict TOML on the same lines: no comments or odd spaces, `True` in lower case, `2m` and `pi` in quotes."""

    def mend(token: re.Match[str]) -> str:
        mended = {"comment": "", "space": " ", "flag": token[0].lower(), "word": f'"{token[0]}"'}
        return mended.get(token.lastgroup or "", token[0])

    return TOKENS.sub(mend, text)


def explain(complaint: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)$", complaint)
    if place is None:
        return f"not valid TOML: {clipped(complaint)}"
    line = text.split("\n")[int(place[1]) - 1].strip()
    reason = complaint[: place.start()]
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        hint = "A key or section may be given only once"
    elif "\\" in line:
        hint = "Separate folders with /"
    else:
        hint = 'Write `key = value`, with text in "straight quotes", numbers like 2.3 or 1e-14, and # before comments'
    return f"line {place[1]}, `{clipped(line)}`, is not valid TOML ({clipped(reason)}). {hint}"
