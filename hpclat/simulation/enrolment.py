"""Which configuration each file given to `measure` is: one that the results hold already, or a new one."""

from __future__ import annotations

import logging
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from pathlib import Path

import numpy as np

from hpclat.errors import InputError
from hpclat.simulation.job import fingerprint
from hpclat.simulation.resuming import Stored
from hpclat.storage.configurations import Header
from hpclat.storage.configurations.series import Faults, Numbers, numbers_by_name, numbers_like, own_numbers, pattern
from hpclat.storage.results.holes import same_plaquette
from hpclat.storage.results.layout import Roster

# Reads files whole, and gives each one's plaquette or else its fault.
Probe = Callable[[Sequence[Header]], dict[Path, float | str]]

log = logging.getLogger(__name__)


@dataclass
class Member:
    """One configuration of the results."""

    number: int
    turn: int = 0  # until it has one
    recorded: Path | None = None  # the file that it was first read from
    content: int = -1
    plaquette: float = np.nan
    header: Header | None = None  # of its file, if that is given and seems sound
    fault: str | None = None  # of its file, if that is bad
    was_measured: bool = False
    was_skipped: bool = False

    @property
    def path(self) -> Path | None:
        return self.header.path if self.header else self.recorded


class Enrolment:
    """The `members` in the order of their numbers, and the `faults` of the files that are still to be measured.

    Every rank works out the same. A file that has been measured may since have been moved, converted or purged.
    """

    def __init__(
        self, output: Path, stored: Stored | None, headers: list[Header], faults: Faults, probe: Probe
    ) -> None:
        self.output, self.faults, self.probe = output, dict(faults), probe
        self.members, self._vacant = members_of(stored) if stored else ([], [])
        new = self._recognise(headers)
        numbers = self._numbers(headers, new)
        self._admit(self._without_rivals(new, numbers), numbers)
        self._admit_bad({member.path: member.number for member in self.members + self._vacant if member.path} | numbers)
        self._give_turns()
        self._look_again()

    def roster(self) -> Roster:
        numbers, turns, contents = np.array([(each.number, each.turn, each.content) for each in self.members]).T.copy()
        files = np.array([os.fsencode(each.recorded or "") for each in self.members])
        return Roster(numbers, turns, files, contents)

    def without_place(self) -> dict[str, str]:
        """The bad files whose names tell no number."""
        placed = {member.recorded for member in self.members if member.fault}
        return {str(absolute(path)): fault for path, fault in self.faults.items() if absolute(path) not in placed}

    def _recognise(self, headers: list[Header]) -> list[Header]:
        """Give the members their files, by content. Among equal files the name decides. The rest are new."""
        alike = defaultdict(list)
        for member in self.members:
            alike[member.content].append(member)
        recorded, new = {member.recorded for member in self.members}, set()
        for header in sorted(headers, key=lambda header: absolute(header.path) not in recorded):
            if waiting := [member for member in alike[content_number(header)] if not member.header]:
                member = min(waiting, key=lambda member: member.recorded != absolute(header.path))
                member.header, member.recorded = header, member.recorded or absolute(header.path)
            else:
                new.add(header.path)
        return [header for header in headers if header.path in new]

    def _numbers(self, headers: list[Header], new: list[Header]) -> Numbers:
        """Of the new files: those that they would have had if all had been given at once, where that can be known."""
        paths = [member.path for member in self.members if member.path]
        everything = paths + [header.path for header in new]
        together = numbers_by_name(everything) if len(everything) > 1 and len(paths) == len(self.members) else None
        if together and all(together[a] < together[b] for a, b in pairwise(paths)):
            self._renumber([together[path] for path in paths])
            return together
        own = own_numbers(headers)
        if own and all(own[member.header.path] == member.number for member in self.members if member.header):
            return own
        numbers = [0, *(member.number for member in self.members)]
        step = numbers[-1] - numbers[-2] if len(numbers) > 2 else 1
        first = numbers[-1] + step
        if new and len(everything) > 1:
            log.warning(
                f"neither names nor headers number these files: they count as {first}, {first + step}, … "
                f"from {new[0].path}"
            )
        return {header.path: number for header, number in zip(new, count(first, step), strict=False)}

    def _renumber(self, numbers: list[int]) -> None:
        wrong = [
            (member, number) for member, number in zip(self.members, numbers, strict=True) if member.number != number
        ]
        for member, number in wrong[:1]:
            log.warning(
                f"{member.path} was stored as number {member.number}, but beside these files it is {number}: "
                f"{f'it and {len(wrong) - 1} more are' if len(wrong) > 1 else 'it is'} renumbered"
            )
        for member, number in wrong:
            member.number = number

    def _without_rivals(self, new: list[Header], numbers: Numbers) -> list[Header]:
        """A file with the number of a member is that member in another form, or has gone bad, or is refused."""
        members = {member.number: member for member in self.members}
        rivals = [header for header in new if numbers[header.path] in members]
        found, others = self.probe(rivals), []
        for header in rivals:
            member, plaquette = members[numbers[header.path]], found[header.path]
            if isinstance(plaquette, str):
                self.faults[header.path] = plaquette
            elif same_plaquette(plaquette, member.plaquette, header.shape):
                member.header, member.content = header, content_number(header)
            else:
                others.append(f"{header.path} is not the number {member.number} that was measured")
        if others:
            raise InputError(
                f"{self.output} holds other configurations: {'; '.join(others)}. Leave out such files, or choose "
                "another output, as for another Markov chain"
            )
        if same := [path for path in found if path not in self.faults]:
            log.warning(f"{same[0]}{and_more(same)}: {self.output} holds the same configuration under that number")
        return [header for header in new if header.path not in found]

    def _admit(self, new: list[Header], numbers: Numbers) -> None:
        known = [(member.recorded, member.number) for member in self.members if member.recorded]
        if new and known and not any(member.header for member in self.members):
            streams = {path.parent / pattern(path, number) for path, number in known}
            if absolute(first := new[0].path).parent / pattern(first, numbers[first]) not in streams:
                log.warning(
                    f"{first} is taken to go on with the Markov chain of {known[0][0]}, which {self.output} holds. "
                    "If it is of another, measure it into an output of its own"
                )
        self.members += [
            Member(numbers[header.path], 0, absolute(header.path), content_number(header), header=header)
            for header in new
        ]

    def _admit_bad(self, known: Numbers) -> None:
        """A bad file keeps a place for its repair, if its name tells where."""
        members, numbers = {member.number: member for member in self.members}, numbers_like(self.faults, known)
        recorded = {member.recorded: member for member in self.members}
        needless = []
        for path in list(self.faults):
            member = recorded.get(absolute(path)) or members.get(numbers.get(path, -1))
            if member and member.was_measured:
                needless.append(self.faults.pop(path))
            elif not member and path in numbers:
                members[numbers[path]] = Member(numbers[path], 0, absolute(path), fault=self.faults[path])
        self.members = list(members.values())
        if needless:
            log.warning(f"{needless[0]}{and_more(needless)}. Such files have been measured, and their results stay")

    def _give_turns(self) -> None:
        """A new member takes over the place that was kept for it. Places that nobody claims stay on the record."""
        last = max((member.turn for member in self.members + self._vacant), default=0)
        for trait in ("recorded", "number"):
            vacant = {getattr(each, trait): each for each in self._vacant}
            for member in self.members:
                if (kept := vacant.pop(getattr(member, trait), None)) and not member.turn:
                    member.turn, member.was_skipped = kept.turn, kept.was_skipped
            self._vacant = list(vacant.values())
        self.members = sorted(self.members + self._vacant, key=lambda member: member.number)
        for turn, member in enumerate([member for member in self.members if not member.turn], last + 1):
            member.turn = turn

    def _look_again(self) -> None:
        """Only its links can tell whether a file that was left out has been repaired."""
        doubtful = {each.header.path: (each, each.header) for each in self.members if each.was_skipped and each.header}
        for path, found in self.probe([header for _, header in doubtful.values()]).items():
            if isinstance(found, str):
                member = doubtful[path][0]
                member.header, member.fault, self.faults[path] = None, found, found


def members_of(stored: Stored) -> tuple[list[Member], list[Member]]:
    """Those on which something has been measured, and those that only have a place."""
    measured: list[Member] = []
    vacant: list[Member] = []
    numbers, turns, files, contents = stored.roster
    assert files is not None and contents is not None
    for place in range(stored.completed):
        recorded = Path(os.fsdecode(files[place])) if files[place] else None
        member = Member(
            int(numbers[place]), int(turns[place]), recorded, int(contents[place]), stored.plaquettes[place]
        )
        member.was_measured, member.was_skipped = bool(stored.measured[place]), bool(stored.skipped[place])
        (measured if member.was_measured else vacant).append(member)
    return measured, vacant


def and_more(files: Sequence[object]) -> str:
    return f" (and {len(files) - 1} more)" * (len(files) > 1)


def absolute(path: Path) -> Path:
    """Without following links, so that it costs no call to the file system."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def content_number(header: Header) -> int:
    return int(fingerprint(header.fingerprint), 16) >> 1
