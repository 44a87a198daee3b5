"""A figure as SVG, PNG or PDF, drawn by a browser through Kaleido, with facts in its metadata."""

import io
import re
import struct
import sys
import zlib
from collections.abc import Mapping
from importlib.util import find_spec
from xml.sax.saxutils import escape

from pspm.figures.theme import Figure
from pspm.models import ModelError

PICTURES = ("svg", "png", "pdf")
_WIDTH, _HEIGHT, _PNG_SCALE = 720, 480, 3
_PNG_HEADER = 33  # bytes: the signature, and the chunk that must come first
_INSTALL = f"SVG, PNG and PDF need Kaleido; run {sys.executable} -m pip install kaleido pypdf"
_NO_BROWSER = (
    "Kaleido could not start a browser; install Chrome or Chromium, or name one in BROWSER_PATH"
)


def require_kaleido() -> None:
    """Raises unless the extra is installed."""
    if not (find_spec("kaleido") and find_spec("pypdf")):
        raise ModelError(_INSTALL)


def picture(figure: Figure, kind: str, facts: Mapping[str, str]) -> bytes:
    """`kind` is one of `PICTURES`."""
    require_kaleido()
    import kaleido
    from choreographer.errors import BrowserClosedError, BrowserFailedError, ChromeNotFoundError

    size = {"width": _WIDTH, "height": figure["layout"].get("height", _HEIGHT)}
    options = size | {"format": kind, "scale": _PNG_SCALE if kind == "png" else 1}
    try:
        # Kaleido would fetch MathJax from the network, and no figure has a formula.
        data: bytes = kaleido.calc_fig_sync(figure, opts=options, kopts={"mathjax": False})
    except (BrowserClosedError, BrowserFailedError, ChromeNotFoundError, OSError):
        raise ModelError(_NO_BROWSER) from None
    return {"svg": _in_svg, "png": _in_png, "pdf": _in_pdf}[kind](data, facts)


def _in_svg(data: bytes, facts: Mapping[str, str]) -> bytes:
    lines = escape("\n".join(f"{name}: {words}" for name, words in facts.items()))
    return re.sub(rb"<svg[^>]*>", lambda x: x[0] + f"<desc>{lines}</desc>".encode(), data, count=1)


def _in_png(data: bytes, facts: Mapping[str, str]) -> bytes:
    chunks = (f"iTXt{name}\0\0\0\0\0{words}".encode() for name, words in facts.items())
    framed = (struct.pack(">I", len(x) - 4) + x + struct.pack(">I", zlib.crc32(x)) for x in chunks)
    return data[:_PNG_HEADER] + b"".join(framed) + data[_PNG_HEADER:]


def _in_pdf(data: bytes, facts: Mapping[str, str]) -> bytes:
    from pypdf import PdfWriter

    writer, buffer = PdfWriter(clone_from=io.BytesIO(data)), io.BytesIO()
    subject = "\n".join(f"{name}: {words}" for name, words in facts.items())
    writer.add_metadata({"/Title": facts.get("Model", ""), "/Subject": subject})
    writer.write(buffer)
    return buffer.getvalue()
