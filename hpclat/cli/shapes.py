"""A lattice's shape as an option, in any spelling that the run file takes."""

from hpclat.errors import InputError
from hpclat.settings import values


def parse_shape(flag: str, text: str) -> tuple[int, ...]:
    try:
        return values.shape(text)
    except ValueError as error:
        raise InputError(f"{flag} {text:.200}: {error}") from None
