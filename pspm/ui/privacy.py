"""A visitor's own file: their browser keeps it, and the server holds it in memory for a while.

The browser names it by a random token. A process that lacks the token's file asks for it, and the
browser repeats its request with the file attached. So any number of processes serve, with no disk.
"""

import base64
import binascii
import logging
import re
import traceback
import zlib

from pspm.compute.config import MEGABYTE
from pspm.compute.stores import MemoryStore
from pspm.files.counts.sheets import MAX_BYTES, TOO_LARGE
from pspm.ui.numbers import EntryError

log = logging.getLogger(__name__)

KEPT_SECONDS = 600.0
LOST = "The file is no longer in this browser, or was cut short. Please open it again."
_TOKEN = re.compile("[0-9a-f]{32}")
_files = MemoryStore(64 * MEGABYTE)  # as they were sent, in zlib and URL-safe base64


class NeedsAttachment(Exception):
    """This process does not hold the file that a request names."""


def is_token(text: str) -> bool:
    return bool(_TOKEN.fullmatch(text))


def receive(token: str, attachment: object) -> None:
    """Keep a file that is attached; or else make sure that it is here."""
    if isinstance(attachment, str) or (attachment := _files.get(token)) is not None:
        packed = (
            attachment.encode("ascii", "replace") if isinstance(attachment, str) else attachment
        )
        _files.put(token, packed, KEPT_SECONDS)
    else:
        raise NeedsAttachment


def content(token: str) -> bytes:
    if (packed := _files.get(token)) is None:
        raise NeedsAttachment
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.urlsafe_b64decode(packed + b"=="), MAX_BYTES + 1)
    except (zlib.error, binascii.Error):
        raise EntryError(LOST) from None
    if not inflater.eof:
        raise EntryError(TOO_LARGE if len(data) > MAX_BYTES else LOST)
    return data


def log_privately(what: str, error: BaseException) -> None:
    """Where a fault arose, without its message, which could quote the visitor's data."""
    places = "".join(traceback.format_tb(error.__traceback__))
    log.error("%s failed with %s:\n%s", what, type(error).__name__, places)
