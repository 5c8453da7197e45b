"""A class on one server: all join at once, then each moves a slider every two seconds.

    python benchmarks/dashboard_class.py [--clients 30] [--seconds 40] [--data yeast] [--heavy arts]
        [--vote]

The clients fetch the page and speak Bokeh's protocol over its websocket as a browser does, but
draw nothing. They walk the sliders independently. With --heavy, one more visitor keeps the server
solving weak penalties on that set. With --vote, a lesson is open and the teacher's view watches.
Everyone votes, the teacher starts a second round, and everyone votes again, all between the moves;
the counts must then be exactly the votes that were cast.

Afterwards the last objective on each page is checked against
a fresh solve, and the pages close. A newcomer then joins and moves once, which shows whether the
server has recovered. Further rounds show whether memory is given back. CPU and MB are those of all
the server's processes, and Curves is the share of moves whose convergence curves came in time.
"""

from __future__ import annotations

import argparse
import asyncio
import json
import random
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
from dashboard_server import Server, megabytes, processor_seconds, running
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

import stnr
from stnr.explorer._ui.text import number

PERIOD = 2.0
SPANS = {"α": (100, 145), "β": (81, 133)}  # α from 3% to 40% of its maximum, β from 1% to 20%
FORGOTTEN_AFTER = 50  # seconds in which Bokeh notices a closed page and ends its session
CHOICES = (1, 2, 3, 4)
LESSON = """
[[lesson]]
id = "vote"
title = "A vote"
link = "data={data}&alpha_share=0.2&beta_share=0.15"
show = ["alpha_share", "beta_share", "theta", "spectrum", "metrics", "convergence", "objective"]
question = "Which is it?"
choices = ["The first", "The second", "The third", "The fourth"]
answer = 1
reveal = "refine=1"
explanation = "The first."
"""


def share_at(position: int) -> float:
    return float(f"{10 ** ((position - 161) / 40):.3g}")


def models(node: Any) -> Iterator[dict]:
    if isinstance(node, dict) and "attributes" in node:
        yield node
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from models(child)


class Client:
    def __init__(self, url: str, data: str, seed: int, query: str = "") -> None:
        self.url, self.data, self.rng = url, data, random.Random(seed)
        self._query = query or f"data={data}&lessons=0"
        self.positions = {"α": 133, "β": 128}
        self.shares = {"α": 0.2, "β": 0.15}
        self.sliders: dict[str, str] = {}
        self.limits: dict[str, float] = {}
        self.objective = ""
        self.asked: list[tuple[tuple[str, ...], float]] = []  # moves without an answer, and when
        self.latencies: list[float] = []
        self.stale = self.curves = 0
        self._curves_due = self._is_greeted = False
        self.changed = asyncio.Event()
        self._symbols: dict[str, str] = {}
        self._shown: tuple[str, ...] = ()
        self._status = self._question = self._connection = ""
        self._unheard = 0  # the last moves, which the server has yet to echo and so cannot answer

    async def join(self) -> None:
        page = await AsyncHTTPClient(max_clients=1000).fetch(
            f"{self.url}?{self._query}", connect_timeout=120, request_timeout=120
        )
        token = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())[0]
        address = HTTPRequest(
            f"{self.url.replace('http', 'ws', 1)}ws", connect_timeout=120, request_timeout=120
        )
        self.socket = await websocket_connect(
            address, on_message_callback=self._hear, subprotocols=["bokeh", token]
        )
        await self._until(lambda: self._is_greeted)
        self._send("PULL-DOC-REQ", {})
        await self._until(lambda: bool(self.sliders))
        self._event("document_ready", [])
        await self._until(lambda: bool(self.objective) and all(self.limits.values()))

    async def walk(self, seconds: float) -> None:
        await asyncio.sleep(self.rng.uniform(0, PERIOD))
        for _ in range(int(seconds / PERIOD)):
            symbol = self.rng.choice("αβ")
            low, high = SPANS[symbol]
            near = range(
                max(low, self.positions[symbol] - 12), min(high, self.positions[symbol] + 12)
            )
            self.positions[symbol] = self.rng.choice(
                [p for p in near if p != self.positions[symbol]]
            )
            self.move(symbol, share_at(self.positions[symbol]))
            await asyncio.sleep(PERIOD)
        await self._until(lambda: not self.asked)

    async def vote(self, within: float) -> int:
        await asyncio.sleep(self.rng.uniform(0, within))
        choice = self.rng.choice(CHOICES)
        self._tell(self._question, {"type": "map", "entries": [["choose", choice]]})
        return choice

    def leave(self) -> None:
        self._tell(self._connection, "left")
        self.socket.close()

    async def grind(self) -> None:
        while True:
            self.move("α", self.rng.uniform(0.005, 0.02))
            self.move("β", self.rng.uniform(0.001, 0.003))
            await self._until(lambda: not self.asked)

    def move(self, symbol: str, share: float) -> None:
        self.shares[symbol] = share
        penalties = tuple(number(self.shares[s] * self.limits[s]) for s in "αβ")
        self.asked.append((penalties, perf_counter()))
        self._unheard += 1
        self._tell(self.sliders[symbol], share)

    async def _until(self, condition: Any) -> None:
        while not condition():
            self.changed.clear()
            await asyncio.wait_for(self.changed.wait(), 120)

    def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(perf_counter()), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    def _tell(self, model: str, data: object) -> None:
        self._event("data_event", [["model", {"id": model}], ["data", data]])

    def _event(self, name: str, entries: list) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        message = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}
        self._send("PATCH-DOC", {"events": [message]})

    def _hear(self, frame: str | bytes | None) -> None:
        if isinstance(frame, str) and frame.startswith(('{"doc"', '{"events"')):
            self._read(json.loads(frame))
        elif self._is_greeted:
            return
        self._is_greeted = True
        self.changed.set()

    def _read(self, content: dict) -> None:
        events = content.get("events", ())
        self._unheard = max(self._unheard - sum(e.get("attr") == "share" for e in events), 0)
        # Looking through every update for new pieces would take the server's processor from it.
        new = [event for event in events if event.get("attr") == "children"]
        for model in models([content.get("doc"), *new]):
            data = model["attributes"].get("data", {})
            if symbol := data.get("attributes", {}).get("symbol"):
                self.sliders[symbol], self._symbols[data["id"]] = model["id"], symbol
                self.limits[symbol] = data["attributes"].get("limit", 0)
            self._see(markup := model["attributes"].get("markup", ""))
            if 'role="status"' in markup:
                self._status = model["id"]
            if 'data-key="lesson"' in data.get("attributes", {}).get("markup", ""):
                self._question = model["id"]
            if "visit" in data.get("attributes", {}):
                self._connection = model["id"]
        for event in events:
            if event.get("attr") == "limit":
                self.limits[self._symbols[event["model"]["id"]]] = event["new"]
            elif event.get("attr") == "markup":
                self._see(event["new"])
        for event in events:
            is_idle = event.get("attr") == "stale" and not event["new"]
            # A move back to what is on show is answered by the end of "Solving…" alone.
            if is_idle and event["model"]["id"] == self._status and self._is_back():
                self._settle(len(self.asked))

    def _is_back(self) -> bool:
        return bool(self.asked) and not self._unheard and self.asked[-1][0] == self._shown

    def _settle(self, count: int) -> None:
        self.latencies += [perf_counter() - when for _, when in self.asked[:count]]
        del self.asked[:count]
        self._curves_due = True

    def _see(self, markup: str) -> None:
        self.curves += 'data-key="steps-ag"' in markup and not self.asked and self._curves_due
        self._curves_due &= 'data-key="steps-ag"' not in markup
        if 'data-key="total"' not in markup:
            return
        first, self.objective = not self.objective, re.findall(r"total.*?<b>(.*?)</b>", markup)[0]
        self._shown = shown = tuple(re.findall(r"[αβ] = (\S+) times", markup))
        asked = [penalties for penalties, _ in self.asked[: len(self.asked) - self._unheard]]
        if shown in asked:  # it also settles the moves that it overtook
            self._settle(len(asked) - asked[::-1].index(shown))
        elif not first:
            self.stale += 1


def wrong_pages(clients: list[Client]) -> int:
    explorer, wrong = stnr.explore(data=clients[0].data), 0
    for client in clients:
        explorer.update(alpha_share=client.shares["α"], beta_share=client.shares["β"])
        wrong += not np.isclose(float(client.objective), explorer.solution.objective, rtol=2e-5)
    return wrong


async def newcomer(url: str, data: str, seed: int) -> str:
    client, start = Client(url, data, seed), perf_counter()
    await client.join()
    joined = perf_counter() - start
    client.move("β", client.rng.uniform(0.05, 0.1))  # between the slider's steps, so not cached
    await client._until(lambda: not client.asked)
    client.leave()
    return (
        f"A newcomer then joined in {joined:.1f} s, and waited {1000 * client.latencies[0]:.0f} ms."
    )


async def poll(teacher: str, clients: list[Client], seconds: float) -> str:
    """Hold two rounds of votes in this time, asking for the counts as the teacher's view does."""
    address, web = teacher.replace("?", "counts?"), AsyncHTTPClient()

    async def rounds() -> list[list[int]]:
        return json.loads((await web.fetch(address)).body)["vote"]

    cast = []
    for _ in range(2):
        following = f"{address}&question=vote&round={len(await rounds()) + 1}"
        await web.fetch(following, method="PUT", body="")
        end = perf_counter() + seconds / 2
        votes = asyncio.gather(*(client.vote(seconds / 4) for client in clients))
        while perf_counter() < end:
            await asyncio.gather(rounds(), asyncio.sleep(0.5))
        tally = Counter(await votes)
        cast.append([tally[choice] for choice in CHOICES])
    counted = (await rounds())[-2:]
    verdict = "each for its choice" if counted == cast else f"WRONGLY: {counted} for {cast}"
    return f"Of {np.sum(cast)} votes in two rounds, {np.sum(counted)} were counted, {verdict}."


async def lesson(served: Server, args: argparse.Namespace, seed: int) -> str:
    """Print a row of the table, and return a sentence on what followed."""
    url, teacher, server = served
    query = "lessons.lesson=vote" if args.vote else ""
    clients = [Client(url, args.data, seed + index, query) for index in range(args.clients)]
    start = perf_counter()
    await asyncio.gather(*(client.join() for client in clients))
    joined, everyone = perf_counter() - start, list(clients)
    if args.heavy:
        everyone.append(heavy := Client(url, args.heavy, seed))
        await heavy.join()
        grinding = asyncio.create_task(heavy.grind())
    used, start = processor_seconds(server), perf_counter()
    voting = asyncio.create_task(poll(teacher, clients, args.seconds)) if args.vote else None
    await asyncio.gather(*(client.walk(args.seconds) for client in clients))
    load = (processor_seconds(server) - used) / (perf_counter() - start)
    votes = f"{await voting} " if voting else ""
    memory = megabytes(server)
    if args.heavy:
        grinding.cancel()
    for client in everyone:
        client.leave()
    afterwards = votes + await newcomer(url, args.data, seed)
    times = 1000 * np.concatenate([client.latencies for client in clients])
    stale = sum(client.stale for client in clients) + wrong_pages(clients)
    curves = sum(client.curves for client in clients) / len(times)
    await asyncio.sleep(FORGOTTEN_AFTER if args.rounds > 1 else 0)
    print(
        f"| {joined:.1f} | {len(times)} | {np.median(times):.0f} | {np.percentile(times, 95):.0f} "
        f"| {stale} | {curves:.0%} | {load:.0%} "
        f"| {memory:.0f} | {megabytes(server):.0f} |",
        flush=True,
    )
    return afterwards


def report(server: Server, args: argparse.Namespace) -> None:
    print(f"The server starts at {megabytes(server.process):.0f} MB.\n")
    print("| Joined, s | Moves | Median, ms | 95th | Stale | Curves | CPU | MB | MB after |")
    print("|--:" * 9 + "|")
    seeds = [turn * args.clients for turn in range(args.rounds)]
    sentences = [asyncio.run(lesson(server, args, seed)) for seed in seeds]
    print("", *sentences, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--clients", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=40)
    parser.add_argument("--data", default="yeast")
    parser.add_argument("--heavy", metavar="SET")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--vote", action="store_true")
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        (lessons := Path(folder, "lessons.toml")).write_text(LESSON.format(data=args.data))
        with running(*(["--lessons", str(lessons)] if args.vote else [])) as server:
            report(server, args)


if __name__ == "__main__":
    main()
