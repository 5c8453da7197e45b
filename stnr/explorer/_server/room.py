"""How the room voted, kept the same in all the server's processes.

Each vote and each new round is one record at the end of a file that the processes share. Every
process reads the records in the same order, so none needs a lock or a word from another. The file
has no name, so the system takes it back however the server ends.
"""

from __future__ import annotations

import hashlib
import os
import struct
import sys
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from tempfile import TemporaryFile

# A voter, a question's place, a round and a choice. The size divides a disk's blocks, so a full
# disk takes a record whole or not at all.
_RECORD = struct.Struct("<20s3I")
_NEW_ROUND, _FINAL = 0, 2**32 - 1  # in place of a choice


class Room:
    """The votes on some questions, given by their ids with the number of choices of each.

    Rounds and choices count from 1. Another process joins by passing this one's `descriptor`.
    """

    def __init__(self, questions: Mapping[str, int], descriptor: int | None = None) -> None:
        self._choices = dict(questions)
        self._places = {question: place for place, question in enumerate(questions)}
        self._rounds: list[list[dict[bytes, int]]] = [[{}] for _ in questions]
        self._final: set[tuple[bytes, int, int]] = set()  # a voter, a question's place and a round
        self._watchers: dict[object, Callable[[], None]] = {}
        self._lock, self._read = threading.Lock(), 0
        self.descriptor = _nameless_file() if descriptor is None else descriptor

    def cast(self, question: str, voter: bytes, choice: int) -> None:
        """Vote in the current round, in place of the voter's earlier vote unless that is final."""
        rounds = self._rounds_of(question)
        if not 1 <= choice <= self._choices[question]:
            raise ValueError(f"This question has no choice {choice}.")
        if rounds[-1].get(voter) != choice:
            self._write(voter, question, len(rounds), choice)

    def vote(self, question: str, voter: bytes) -> int | None:
        return self._rounds_of(question)[-1].get(voter)

    def make_final(self, question: str, voter: bytes) -> None:
        """Let the voter's vote stand for the rest of the round, if there is one."""
        rounds = self._rounds_of(question)
        number = len(rounds)
        if voter in rounds[number - 1] and not self.is_final(question, voter):
            self._write(voter, question, number, _FINAL)

    def is_final(self, question: str, voter: bytes) -> bool:
        number = self.round(question)
        return (voter, self._places[question], number) in self._final

    def round(self, question: str) -> int:
        return len(self._rounds_of(question))

    def begin_round(self, question: str, number: int) -> None:
        """Begin it if it is the next, so that a double click skips none."""
        if number == self.round(question) + 1:
            self._write(b"", question, number, _NEW_ROUND)

    def counts(self, question: str) -> list[list[int]]:
        """For each round, the votes for each choice."""
        rounds, choices = self._rounds_of(question), range(1, self._choices[question] + 1)
        with self._lock:
            tallies = [Counter(votes.values()) for votes in rounds]
        return [[tally[choice] for choice in choices] for tally in tallies]

    def watch(self, callback: Callable[[], None]) -> Callable[[], object]:
        """Call back, on any thread, when a round has begun. What is returned stops that."""
        self._watchers[key := object()] = callback
        return lambda: self._watchers.pop(key, None)

    def catch_up(self) -> None:
        """Take in what this process and the others have written."""
        has_begun = False
        with self._lock:
            while records := _read(self.descriptor, 1024 * _RECORD.size, self._read):
                self._read += len(records)
                for voter, place, number, choice in _RECORD.iter_unpack(records):
                    rounds = self._rounds[place]
                    if choice == _FINAL:
                        self._final.add((voter, place, number))
                    elif choice == _NEW_ROUND:
                        if number > len(rounds):
                            rounds.append({})
                            has_begun = True
                    elif (voter, place, number) not in self._final:
                        rounds[number - 1][voter] = choice
        if has_begun:
            for callback in list(self._watchers.values()):
                callback()

    def _rounds_of(self, question: str) -> list[dict[bytes, int]]:
        self.catch_up()
        return self._rounds[self._places[question]]

    def _write(self, voter: bytes, question: str, number: int, choice: int) -> None:
        with self._lock:
            os.write(self.descriptor, _RECORD.pack(voter, self._places[question], number, choice))
        self.catch_up()


class Ballot:
    """The room as one browser has it: its own votes, and nobody else's."""

    def __init__(self, room: Room, browser: str) -> None:
        self._room, self.browser = room, browser
        self.round, self.watch = room.round, room.watch

    def cast(self, question: str, choice: int) -> None:
        self._room.cast(question, self._voter(question), choice)

    def vote(self, question: str) -> int | None:
        return self._room.vote(question, self._voter(question))

    def make_final(self, question: str) -> None:
        self._room.make_final(question, self._voter(question))

    def is_final(self, question: str) -> bool:
        return self._room.is_final(question, self._voter(question))

    def _voter(self, question: str) -> bytes:
        """Another for each question, so that the records do not link one person's answers."""
        return hashlib.blake2b(f"{self.browser} {question}".encode(), digest_size=20).digest()


def _nameless_file() -> int:
    with TemporaryFile() as file:
        descriptor = os.dup(file.fileno())
    if sys.platform != "win32":
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_SETFL, os.O_APPEND)
    return descriptor


def _read(descriptor: int, size: int, start: int) -> bytes:
    if sys.platform != "win32":
        return os.pread(descriptor, size, start)
    os.lseek(descriptor, start, os.SEEK_SET)  # one process, which reads to the end before it writes
    return os.read(descriptor, size)
