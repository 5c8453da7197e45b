"""An update's frames leave in one piece, and none is lost."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from tornado.iostream import StreamClosedError

from stnr.explorer._server.stream import GatheringStream

UPGRADE = b"HTTP/1.1 101 Switching Protocols\r\n\r\n"


async def converse():
    near, far = socket.socketpair()
    stream, sent = GatheringStream(near), []
    write = stream.write_to_fd
    stream.write_to_fd = lambda data: sent.append(bytes(data)) or write(data)
    with far:
        await stream.write(UPGRADE)
        await asyncio.gather(*(stream.write(frame) for frame in (b"a", b"b", b"c")))
        stream.write(b"goodbye")
        stream.close()
        with pytest.raises(StreamClosedError):
            stream.write(b"more")
        return sent, far.recv(4096)


def test_frames_are_gathered_and_closing_sends_the_last():
    with ThreadPoolExecutor(1) as thread:  # Playwright's event loop may be running on this one
        sent, received = thread.submit(asyncio.run, converse()).result()
    assert sent == [UPGRADE, b"abc", b"goodbye"]
    assert received == b"".join(sent)
