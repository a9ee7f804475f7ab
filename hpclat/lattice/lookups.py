"""Work in which the ranks go their own ways, as in a user's code: each may look up what others hold, or fail."""

import pickle
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hpclat.errors import HpclatError, ScriptError
from hpclat.lattice.world import World


class Lookups:
    """While `open`, a rank may `ask` as often as it likes. One that is through goes on answering until all are."""

    def __init__(self, world: World, answer: Callable[[Any], Any]) -> None:
        self.world, self.answer = world, answer

    def ask(self, questions: list[Any]) -> list[Any]:
        """Each rank's answer to the question for it. Empty if no rank had one."""
        asked = self.world.exchange(questions)
        if all(question is None for question in asked):
            return []
        return self.world.exchange([None if question is None else self.answer(question) for question in asked])

    @contextmanager
    def open(self) -> Iterator[None]:
        with failing_together(self.world):
            try:
                yield
            except Exception:
                self._serve()
                raise
            self._serve()

    def _serve(self) -> None:
        while self.ask([None] * self.world.size):
            pass


@contextmanager
def failing_together(world: World) -> Iterator[None]:
    """As `World.together`, for any exception. It becomes a ScriptError on every rank."""
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    if world.any(failure is not None):
        copy = next(filter(None, world.gather(failure and portable(failure, world.rank))))
        first = failure or copy
        raise first if isinstance(first, HpclatError) else ScriptError(first, copy)


def portable(error: Exception, rank: int) -> Exception:
    """A copy that can be sent, with the traceback as a note."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(repr(error))
    if not isinstance(error, HpclatError):
        copy.add_note(f"It was raised on rank {rank}:\n{''.join(traceback.format_exception(error))}")
    return copy
