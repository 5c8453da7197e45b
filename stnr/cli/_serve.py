"""Open the dashboard in a browser."""

from __future__ import annotations

import argparse
import contextlib
import errno
import socket
from pathlib import Path
from typing import Any

from ._common import add_data_options, data_options, is_named_set, tell

DEFAULT_PORT = 5006


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a data file, or a set's name such as scene (default: yeast)",
    )
    parser.add_argument(
        "--port", type=int, help=f"default: {DEFAULT_PORT}, or any free port if that is taken"
    )
    parser.add_argument(
        "--address",
        default="127.0.0.1",
        help="this computer's name or address on the network, to serve others (default: only you)",
    )
    parser.add_argument(
        "--processes",
        type=int,
        metavar="N",
        help="the most processes for a large class (default: one for each core, up to 4)",
    )
    parser.add_argument(
        "--lessons", metavar="FILE", help="your own lessons, as TOML, in place of the built-in ones"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    add_data_options(parser.add_argument_group("reading FILE"))


def run(args: argparse.Namespace) -> int:
    import threading
    import webbrowser

    from stnr.explorer._lessons.reader import read_course
    from stnr.explorer._lessons.toml_format import built_in_course
    from stnr.explorer._server import teacher
    from stnr.explorer._server.dispatcher import Dispatcher
    from stnr.explorer._server.hosts import is_loopback
    from stnr.explorer._server.site import Site

    if args.processes is not None and args.processes < 1:
        raise ValueError(f"--processes must be at least 1, not {args.processes}")
    address = args.address.lower()  # as a browser writes it when it says where a page came from
    names = _names(address)
    with _listen(address, args.port) as listener:
        own = _source(args)
        course = built_in_course() if args.lessons is None else read_course(args.lessons, own)
        place, port = listener.getsockname()
        site = Site(own, course, [f"{name}:{port}" for name in names], is_loopback(place))
        dispatcher = Dispatcher(site, listener, args.processes)
        url = f"http://{site.hosts[0]}/"
        print(
            f"The explorer is at {url} (Ctrl+C stops it)\n"
            f"The teacher's view of the votes is at {url}{teacher.PATH}?key={site.key} "
            "(keep it to yourself)",
            flush=True,
        )
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            dispatcher.run()
    return 0


def _source(args: argparse.Namespace) -> Any:
    """What the page opens on, unless that is left to it."""
    from stnr.data import load
    from stnr.explorer._compute.sources import listed_sources, load_call, own_source

    options = data_options(args)
    if not args.file:
        if given := [name for name, value in options.items() if value is not None]:
            raise ValueError(f"--{given[0].replace('_', '-')} needs a FILE")
        return None
    if is_named_set(args.file, options):
        return listed_sources()[args.file]
    dataset = load(args.file, **options)
    tell(dataset.notices)
    return own_source(dataset, load_call(Path(args.file).name, options))


def _names(address: str) -> list[str]:
    """The names by which a browser may know this server."""
    if address in ("127.0.0.1", "localhost"):
        return ["localhost", "127.0.0.1"]
    if address == "0.0.0.0":
        raise ValueError("--address must be the name or address that visitors will type")
    return [address]


def _listen(address: str, wanted: int | None) -> socket.socket:
    if wanted is not None and not 0 <= wanted < 2**16:
        raise ValueError(f"--port must be from 0 to 65535, not {wanted}")
    try:
        port = DEFAULT_PORT if wanted is None else wanted
        return socket.create_server((address, port), backlog=socket.SOMAXCONN)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise OSError(f"cannot listen on {address}: {error.strerror}") from None
        if wanted is not None:
            raise OSError(f"port {wanted} is in use; choose another with --port") from None
        return _listen(address, 0)
