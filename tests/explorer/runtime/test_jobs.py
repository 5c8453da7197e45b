"""Background work: the latest request wins, and nobody's work shuts out anybody else's."""

import asyncio
import threading
import time
from types import SimpleNamespace

import pytest

from stnr.explorer._runtime import scheduler
from stnr.explorer._runtime.inbox import Inbox
from stnr.explorer._runtime.scheduler import Lane
from stnr.explorer._runtime.slot import Slot

PATIENCE = 30


@pytest.fixture
def errors():
    return []


@pytest.fixture
def inbox(errors):
    inbox = Inbox(errors.append)
    yield inbox
    inbox.close()


class Held:
    """Work that begins, then waits to be released."""

    def __init__(self, value):
        self.value, self.began, self.release = value, threading.Event(), threading.Event()

    def __call__(self, job):
        self.job, self.thread = job, threading.current_thread()
        self.began.set()
        assert self.release.wait(PATIENCE)
        return self.value


def test_a_slow_old_request_never_replaces_a_newer_one(inbox):
    slot, shown, old = Slot(inbox), [], Held("old")
    slot.submit(old, shown.append)
    assert old.began.wait(PATIENCE)
    slot.submit(lambda job: "new", shown.append)
    inbox.wait()
    old.release.set()
    old.thread.join()
    inbox.wait()
    assert shown == ["new"]
    assert old.job.cancelled


def test_within_its_grace_a_job_is_shown_and_those_between_are_skipped(inbox):
    slot, shown, first = Slot(inbox, grace=PATIENCE), [], Held("first")

    def show(value):
        shown.append((value, slot.busy))

    slot.submit(first, show)
    assert first.began.wait(PATIENCE)
    for position in range(20):
        slot.submit(lambda job, position=position: position, show)
    first.release.set()
    inbox.wait()
    assert shown == [("first", True), (19, False)]


def test_a_result_that_is_waiting_is_dropped_on_cancel(inbox):
    slot, shown, work = Slot(inbox), [], Held(1)
    work.release.set()
    slot.submit(work, shown.append)
    assert work.began.wait(PATIENCE)
    work.thread.join()
    slot.cancel()
    inbox.wait()
    assert shown == []


def test_errors_reach_one_place(inbox, errors):
    slot = Slot(inbox)
    slot.submit(lambda job: 1 / 0, print)
    inbox.wait()
    slot.submit(lambda job: "text", int)
    inbox.wait()
    assert [type(error) for error in errors] == [ZeroDivisionError, ValueError]


def test_progress_arrives_before_the_result_on_the_event_loop(errors):
    async def run():
        slot, seen, finished = Slot(Inbox(errors.append)), [], asyncio.Event()

        def note(value):
            seen.append((value, threading.current_thread()))

        def done(value):
            note(value)
            finished.set()

        slot.submit(lambda job: job.report("half") or "all", done, progress=note)
        await asyncio.wait_for(finished.wait(), PATIENCE)
        return seen

    seen = []
    loop_thread = threading.Thread(target=lambda: seen.extend(asyncio.run(run())))
    loop_thread.start()  # Playwright may own the main thread's loop
    loop_thread.join()
    assert seen == [("half", loop_thread), ("all", loop_thread)]


def test_only_the_servers_own_thread_asks_a_document_for_its_next_tick(inbox):
    loop, asked_on = asyncio.new_event_loop(), []

    def next_tick(_callback):
        asked_on.append(threading.current_thread())

    server = SimpleNamespace(application_context=SimpleNamespace(io_loop=loop))
    inbox.document = SimpleNamespace(
        session_context=SimpleNamespace(server_context=server), add_next_tick_callback=next_tick
    )
    inbox.post(print)
    loop.call_soon_threadsafe(loop.stop)
    (serving := threading.Thread(target=loop.run_forever)).start()
    serving.join()
    loop.close()
    assert asked_on == [serving]


def test_endless_jobs_stand_aside_for_an_urgent_one_and_then_share(inbox, monkeypatch):
    monkeypatch.setattr(scheduler, "AWAY", PATIENCE)
    monkeypatch.setattr(scheduler, "YOUNG", PATIENCE)
    steps, slots = [0] * 4, [Slot(inbox) for _ in range(4)]

    def endless(index, job):
        while not job.checkpoint():
            steps[index] += 1

    def urgent(job):
        before = sum(steps)
        for _ in range(5000):
            job.check()
        return sum(steps) - before

    for index, slot in enumerate(slots):
        slot.submit(lambda job, index=index: endless(index, job), print)
    inbox.wait(lambda: all(steps))
    meanwhile = []
    slider = Slot(inbox, lane=Lane.QUICK)
    slider.submit(urgent, meanwhile.append)
    inbox.wait(lambda: bool(meanwhile))
    assert meanwhile[0] <= 1  # the step that was under way


def test_a_job_without_checkpoints_holds_nobody_up(inbox):
    stuck, shown = Held("download"), []
    slots = Slot(inbox, lane=Lane.QUICK), Slot(inbox)
    slots[0].submit(stuck, shown.append)
    assert stuck.began.wait(PATIENCE)
    slots[1].submit(lambda job: "other", shown.append)
    inbox.wait(lambda: bool(shown))
    stuck.release.set()
    inbox.wait()
    assert shown == ["other", "download"]


@pytest.fixture
def hold_the_line(inbox, monkeypatch):
    """Work that has the turn until it is released, so that a line forms behind it."""
    monkeypatch.setattr(scheduler, "AWAY", PATIENCE)
    monkeypatch.setattr(scheduler, "PATIENCE", PATIENCE)
    held, slot = Held(None), Slot(inbox, lane=Lane.QUICK)
    slot.submit(held, print)
    assert held.began.wait(PATIENCE)
    yield held
    held.release.set()


def test_in_a_long_line_a_newer_move_takes_the_older_ones_place(inbox, hold_the_line):
    slots, ran = [Slot(inbox, lane=Lane.QUICK, grace=0.15) for _ in range(50)], []
    threads = threading.active_count()
    for move, order in enumerate([range(50), reversed(range(50))]):
        for visitor in order:
            slots[visitor].submit(lambda job, made=(visitor, move): ran.append(made), print)
    assert threading.active_count() <= threads + 1  # the one that watches the line
    assert scheduler.sliders_waiting() == 50
    hold_the_line.release.set()
    inbox.wait()
    assert ran == [(visitor, 1) for visitor in range(50)]


def test_optional_work_comes_last_and_the_newest_first_but_for_those_who_rest(
    inbox, hold_the_line, monkeypatch
):
    monkeypatch.setattr(scheduler, "SETTLED", PATIENCE)
    slots, ran = {name: Slot(inbox, lane=Lane.OPTIONAL) for name in ("rests", "old", "new")}, []
    slots["slider"] = Slot(inbox, lane=Lane.QUICK)
    for name, slot in slots.items():
        slot.submit(lambda job, name=name: ran.append(name), print)
    slots["rests"]._latest._ticket.since -= 2 * PATIENCE
    hold_the_line.release.set()
    inbox.wait()
    assert ran == ["slider", "rests", "new", "old"]


def test_optional_work_waits_while_its_page_is_gone(inbox):
    slots, shown = (Slot(inbox, lane=Lane.OPTIONAL), Slot(inbox)), []
    inbox.unattended = True
    slots[0].submit(lambda job: "curves", shown.append)
    slots[1].submit(lambda job: "map", shown.append, delay=0.1)
    inbox.wait(lambda: bool(shown))
    inbox.unattended = False
    inbox.wait()
    assert shown == ["map", "curves"]


def test_sliders_that_never_rest_shut_nothing_out(inbox, monkeypatch):
    monkeypatch.setattr(scheduler, "YOUNG", 10 * PATIENCE)
    monkeypatch.setattr(scheduler, "PATIENCE", 0.05)
    monkeypatch.setattr(scheduler, "SETTLED", 0.05)
    lanes = (Lane.QUICK, Lane.QUICK, Lane.NORMAL, Lane.HEAVY, Lane.OPTIONAL)
    slots, steps = [Slot(inbox, lane=lane) for lane in lanes], [0] * len(lanes)

    def endless(index, job):
        while not job.checkpoint():
            steps[index] += 1

    for index, slot in enumerate(slots):
        slot.submit(lambda job, index=index: endless(index, job), print)
    deadline = time.monotonic() + PATIENCE
    inbox.wait(lambda: all(steps) or time.monotonic() > deadline)
    assert all(steps)


def test_a_helper_rests_while_its_job_gives_way_and_ends_with_it(inbox):
    steps, is_helping, has_ended, passed = [], threading.Event(), threading.Event(), []

    def helper(job):
        while not job.checkpoint():
            steps.append(None)
            is_helping.set()
            time.sleep(0.001)
        has_ended.set()

    def slider(job):
        before = len(steps)
        for _ in range(20):
            job.check()
            time.sleep(0.002)
        return len(steps) - before

    slow, quick = Slot(inbox), Slot(inbox, lane=Lane.QUICK)
    slow.submit(lambda job: job.beside(lambda: helper(job))(), passed.append)
    assert is_helping.wait(PATIENCE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduler, "AWAY", PATIENCE)  # or a busy machine would let the slider in
        quick.submit(slider, passed.append)
        inbox.wait(lambda: not quick.busy)
    slow.cancel()
    assert has_ended.wait(PATIENCE)
    assert passed in ([0], [1])


def test_a_helpers_error_is_its_jobs(inbox, errors):
    (slot := Slot(inbox)).submit(lambda job: job.beside(lambda: int("x"))(), print)
    inbox.wait(lambda: not slot.busy)
    assert isinstance(errors[0], ValueError)
