"""The named values of a header that is written as text."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from hpclat.errors import InputError

T = TypeVar("T")


class Entries:
    """An empty value counts as none."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._texts = {key.strip(): value.strip() for key, value in pairs if value.strip()}

    def optional(self, key: str, parse: Callable[[str], T]) -> T | None:
        return self.required(key, parse) if key in self._texts else None

    def computed(self, key: str, parse: Callable[[str], T]) -> T | None:
        """A sum or a mean, which writers leave at 0 if they do not compute it."""
        return self.optional(key, parse) or None

    def required(self, key: str, parse: Callable[[str], T]) -> T:
        if key not in self._texts:
            raise InputError(f"its header lacks {key}")
        try:
            return parse(self._texts[key])
        except (ValueError, KeyError):
            raise InputError(f"its header gives {key} as {self._texts[key][:40]!r}, which makes no sense") from None
