"""The votes, also when two processes take them at once."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from stnr.explorer._server import room as module
from stnr.explorer._server.room import Ballot, Room

QUESTIONS = {"rank": 3, "zeros": 2}
VOTERS = """
import runpy, sys
names = runpy.run_path(sys.argv[1])
room = names["Room"]({"rank": 3, "zeros": 2}, int(sys.argv[2]))
print(flush=True)
for choice in (3, 1, 3, 2):
    for number in range(500):
        names["Ballot"](room, f"there {number}").cast("rank", choice)
"""


@pytest.fixture
def room():
    yield (room := Room(QUESTIONS))
    os.close(room.descriptor)


def test_a_browser_has_one_vote_for_each_question_and_round(room):
    ada, reloaded, bob = (Ballot(room, browser) for browser in ("ada", "ada", "bob"))
    ada.cast("rank", 1)
    assert (reloaded.vote("rank"), reloaded.vote("zeros"), bob.vote("rank")) == (1, None, None)
    reloaded.cast("rank", 3)
    bob.cast("rank", 3)
    room.begin_round("rank", 2)
    assert (ada.round("rank"), ada.round("zeros"), ada.vote("rank")) == (2, 1, None)
    ada.cast("rank", 2)
    assert room.counts("rank") == [[0, 0, 2], [0, 1, 0]]
    assert room.counts("zeros") == [[0, 0]]


def test_a_final_vote_stands_in_every_process_until_the_next_round(room):
    here, there = Ballot(room, "ada"), Ballot(Room(QUESTIONS, room.descriptor), "ada")
    here.make_final("rank")  # she has yet to vote
    here.cast("rank", 1)
    here.make_final("rank")
    there.cast("rank", 2)
    assert (there.is_final("rank"), there.is_final("zeros")) == (True, False)
    room.begin_round("rank", 2)
    there.cast("rank", 3)
    assert room.counts("rank") == [[1, 0, 0], [0, 0, 1]]


@pytest.mark.parametrize("choice", [0, 4, -1])
def test_a_choice_that_there_is_not_is_refused(room, choice):
    with pytest.raises(ValueError, match="no choice"):
        Ballot(room, "ada").cast("rank", choice)
    assert room.counts("rank") == [[0, 0, 0]]


def test_a_new_round_is_begun_once_and_heard_of_in_another_process(room):
    other, heard = Room(QUESTIONS, room.descriptor), []
    stop = Ballot(other, "ada").watch(lambda: heard.append(other.round("rank")))
    for number in (2, 2, 4):
        room.begin_round("rank", number)
    other.catch_up()
    stop()
    room.begin_round("rank", 3)
    assert other.round("rank") == 3
    assert heard == [2]


@pytest.mark.skipif(sys.platform == "win32", reason="there the server has one process")
def test_no_vote_is_lost_between_processes_and_threads_and_none_is_left_on_the_disk(room):
    def waver(number):
        for choice in (2, 3, 1):
            Ballot(room, f"here {number}").cast("rank", choice)

    command = [sys.executable, "-c", VOTERS, module.__file__, str(room.descriptor)]
    with subprocess.Popen(command, pass_fds=[room.descriptor], stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(waver, range(500)))
    assert room.counts("rank") == [[500, 500, 0]]
    assert os.fstat(room.descriptor).st_nlink == 0
