"""Files to and from the browser.

Panel's FileInput closes the connection on a large file, FileDropper leaves the size limit to the
browser, and FileDownload makes its file on the event loop.
"""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from typing import Any, ClassVar

import param

from stnr.explorer._compute.upload import WHICH_FILES
from stnr.explorer._ui.theme import asset
from stnr.explorer._ui.widgets import Component

UPLOAD_LIMIT = 100 * 2**20  # bytes, for all the files of one upload
MOST_FILES = 3  # data, its targets or its test half, and Mulan's XML


class Upload:
    """Collects the chunks of one choice of files, and refuses what is past the limits."""

    def __init__(self, sizes: dict[str, int]) -> None:
        if not 0 < len(sizes) <= MOST_FILES:
            raise ValueError(WHICH_FILES)
        if (total := sum(map(abs, sizes.values()))) > UPLOAD_LIMIT:
            raise ValueError(
                f"That is {total / 2**20:,.1f} MB, and uploads are limited to "
                f"{UPLOAD_LIMIT // 2**20} MB. Compress it with gzip, or run: stnr serve FILE"
            )
        self._sizes = sizes
        self.contents = {name: bytearray() for name in sizes}

    def add(self, name: str, chunk: bytes) -> None:
        if name not in self._sizes or len(self.contents[name]) + len(chunk) > self._sizes[name]:
            raise ValueError("The upload does not match the files chosen. Choose them again.")
        self.contents[name] += chunk

    def wanted(self) -> tuple[str, int] | None:
        """The file and offset to send next, or None once all has arrived."""
        have = ((name, len(content)) for name, content in self.contents.items())
        return next(((name, size) for name, size in have if size < self._sizes[name]), None)

    def files(self) -> list[io.BytesIO]:
        files = [io.BytesIO(content) for content in self.contents.values()]
        for file, name in zip(files, self.contents, strict=True):
            file.name = name
        return files


class DropZone(Component):
    """Takes dropped or chosen files. The server asks for each chunk, so it sets the pace."""

    accept = param.String()
    label = param.String("files", doc="What to choose.")

    _esm = asset("drop.js")
    _stylesheets: ClassVar = [asset("drop.css")]

    def __init__(
        self, arrived: Callable[[Upload], None], refused: Callable[[str], None], **params: Any
    ) -> None:
        super().__init__(css_classes=["fit"], **params)
        self._arrived, self._refused = arrived, refused
        self._upload: Upload | None = None
        self._choice = 0

    def _handle_msg(self, data: Any) -> None:
        try:
            if "files" in data:
                self._choice, self._upload = data["choice"], Upload(dict(data["files"]))
            elif self._upload is not None and data["choice"] == self._choice:
                self._upload.add(data["name"], base64.b64decode(data["chunk"]))
            else:
                return
        except ValueError as error:
            self._upload = None
            self._refused(str(error))
        wanted = self._upload and self._upload.wanted()
        self._send_msg({"choice": self._choice, "wanted": wanted and list(wanted)})
        if self._upload is not None and not wanted:
            upload, self._upload = self._upload, None
            self._arrived(upload)


class Saver(Component):
    """Hands a file to the browser's downloads."""

    _esm = asset("save.js")

    def save(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})
