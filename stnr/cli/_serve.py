"""Open the dashboard in a browser."""

from __future__ import annotations

import argparse
import contextlib
import errno
import socket
from pathlib import Path

from ._common import add_data_options, data_options, tell

DEFAULT_PORT = 5006


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="data to open instead of Yeast")
    parser.add_argument(
        "--port", type=int, help=f"default: {DEFAULT_PORT}, or any free port if that is taken"
    )
    parser.add_argument(
        "--address",
        default="127.0.0.1",
        help="this computer's name or address on the network, to serve others (default: only you)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    add_data_options(parser.add_argument_group("reading FILE"))


def run(args: argparse.Namespace) -> int:
    import threading
    import webbrowser

    import stnr
    from stnr.explorer._compute.sources import load_call, own_source
    from stnr.explorer._server import make_server

    options = data_options(args)
    if not args.file and (given := [name for name, v in options.items() if v is not None]):
        raise ValueError(f"--{given[0]} needs a FILE")
    port = _free_port(args.address, args.port)
    own = None
    if args.file:
        own = own_source(stnr.load(args.file, **options), load_call(Path(args.file).name, options))
        tell(own.load().notices)
    known = _names(args.address)
    server = make_server(own, address=args.address, port=port, hosts=[f"{n}:{port}" for n in known])
    url = f"http://{known[0]}:{port}/"
    server.start()
    print(f"The explorer is at {url} (Ctrl+C stops it)", flush=True)
    if not args.no_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        server.io_loop.start()
    return 0


def _names(address: str) -> list[str]:
    """The names by which a browser may know this server."""
    if address in ("127.0.0.1", "localhost"):
        return ["localhost", "127.0.0.1"]
    if address == "0.0.0.0":
        raise ValueError("--address must be the name or address that visitors will type")
    return [address]


def _free_port(address: str, wanted: int | None) -> int:
    if wanted is not None and not 0 <= wanted < 2**16:
        raise ValueError(f"--port must be from 0 to 65535, not {wanted}")
    try:
        with socket.create_server((address, DEFAULT_PORT if wanted is None else wanted)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise OSError(f"cannot listen on {address}: {error.strerror}") from None
        if wanted is not None:
            raise OSError(f"port {wanted} is in use; choose another with --port") from None
        return _free_port(address, 0)
