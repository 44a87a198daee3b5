"""From a file as people save it to plain text. Every line keeps its number."""

import codecs
import re
import unicodedata

from pspm.models.errors import ModelError

#: Twenty times the largest built-in model.
MAX_CHARACTERS = 64_000
#: No text encoding takes more than four bytes a character.
MAX_BYTES = 4 * MAX_CHARACTERS
TOO_LONG = f"a model file may have at most {MAX_CHARACTERS:,} characters"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {"−": "-"}
    | dict.fromkeys("\u00a0\u202f\u2009\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u00ad\x1a", "")
)
_CODE_FENCE = re.compile(r"^```(?:toml)?[ \t]*$", re.MULTILINE | re.IGNORECASE)
#: The bytes that are accented letters on Western Windows, and Greek or Cyrillic ones elsewhere.
_HIGH = rb"[\xc0-\xd6\xd8-\xf6\xf8-\xff]"
#: A word in those, or in the two-byte letters of Chinese, Korean and Japanese code pages.
_FOREIGN_WORD = re.compile(
    rb"(?<![A-Za-z])" + _HIGH + rb"{3}(?![A-Za-z])|[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}"
)
_LONE_LETTER = re.compile(rb"(?<![A-Za-z\xc0-\xff])" + _HIGH + rb"(?![A-Za-z\xc0-\xff])")
_WESTERN_WORDS = "àÀáåéÉèÈ".encode("cp1252")
_REMEDY = "save the file as UTF-8"


def decode(data: bytes, has_comments: bool = True) -> str:
    """`text_of` a file that is no longer than a model's may be."""
    if len(data) > MAX_BYTES:
        raise ModelError(TOO_LONG)
    return text_of(data, has_comments)


def text_of(data: bytes, has_comments: bool) -> str:
    """Text from UTF-8, UTF-16, UTF-32, or the Western or the Greek Windows code page.

    If a `#` begins a comment, what follows it may be in any code page.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    if encoding is None and b"\0" in data:
        raise ModelError(f"this is not a plain text file; {_REMEDY} text")
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ModelError(f"the file is cut short, or is not plain text; {_REMEDY}") from None
    return _from_code_page(data, has_comments)


def _from_code_page(data: bytes, has_comments: bool) -> str:
    """No code page names itself, so the letters decide. In a comment, a wrong one does no harm."""
    strays = data.decode(errors="replace").count("\ufffd")
    valid = sum(not letter.isascii() for letter in data.decode(errors="ignore"))
    mostly_utf8 = valid >= strays
    for number, line in enumerate(data.splitlines(), start=1):
        content = _without_comment(line) if has_comments else line
        if mostly_utf8 and "\ufffd" in content.decode(errors="replace"):
            reason = "a letter here is in another encoding than the rest; type it again and"
            raise ModelError(f"{reason} {_REMEDY}", line=number)
        if not mostly_utf8 and _FOREIGN_WORD.search(content):
            reason = "the code page of this text cannot be told from the file"
            raise ModelError(f"{reason}; {_REMEDY}", line=number)
    if mostly_utf8:
        return data.decode(errors="replace")
    # A Western letter that stands alone is one of a few words; a Greek one is a symbol.
    named = re.search(rb"(?:^|[\r\n])[ \t\"]*+" + _HIGH + rb"(?:_\w*|\d*)[ \t\"]*=", data)
    is_greek = named or set(b"".join(_LONE_LETTER.findall(data))) - set(_WESTERN_WORDS)
    return data.decode("cp1253" if is_greek else "cp1252", errors="replace")


def _without_comment(line: bytes) -> bytes:
    """A `#` with a quote after it may be inside a text, unless it begins the line."""
    before, _, after = line.partition(b"#")
    return line if b'"' in after and before.strip() else before


def tidy(text: str) -> str:
    """Plain line ends, spaces, accents and minus signs, and no code fence from a README."""
    if len(text) > MAX_CHARACTERS:
        raise ModelError(TOO_LONG)
    whole = text.encode(errors="replace").decode()  # half an emoji cannot be stored or sent
    plain = re.sub(r"\r\r\n|\r\n?", "\n", whole).translate(_LOOKALIKES)
    return _CODE_FENCE.sub("", unicodedata.normalize("NFC", plain))
