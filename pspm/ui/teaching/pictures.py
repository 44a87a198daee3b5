"""The pictures in a teacher's text. They are embedded as data URLs, so they need no request."""

import base64
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from pspm.compute import settings
from pspm.ui.numbers import EntryError
from pspm.ui.teaching.folder import head

MAX_BYTES = 2_000_000
# A browser runs no script in an SVG that is shown as an image, and loads nothing for it.
TYPES = {
    ".png": "png",
    ".jpg": "jpeg",
    ".jpeg": "jpeg",
    ".gif": "gif",
    ".webp": "webp",
    ".svg": "svg+xml",
}


def embedded(address: str, within: str) -> str:
    """The data address of a picture, named from the subfolder `within` of the teacher's folder."""
    if address.lower().startswith("data:image/"):
        return address
    name = unquote(address).replace("\\", "/")
    kind, folder = TYPES.get(Path(name).suffix.lower()), settings().lessons
    if kind is None:
        raise EntryError(f"{name} is not a PNG, JPEG, GIF, WebP or SVG file")
    data = None
    with suppress(OSError, ValueError, RuntimeError):  # the last is a loop of symbolic links
        path = (folder / within / name).resolve() if folder else Path()
        if folder and path.is_relative_to(folder.resolve()) and path.is_file():
            data = head(path, MAX_BYTES)
    if data is None:
        raise EntryError(f"{name} cannot be found in the teacher’s folder")
    if len(data) > MAX_BYTES:
        raise EntryError(f"{name} has more than {MAX_BYTES:,} bytes")
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
