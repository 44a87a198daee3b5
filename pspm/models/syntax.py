"""Why a text is not TOML, in the terms of the person who typed it."""

import re

from pspm.models import formula
from pspm.models.errors import ModelError

# No pattern here may backtrack over a long stretch: a file can be made to exploit that.
STRING_OR_COMMENT = (
    r'"""(?:[^"\\]|\\[\s\S]?|"(?!""))*+"{0,5}|' + r"'''(?:[^']|'(?!''))*+'{0,5}|"
    r'"(?:[^"\\\n]|\\.)*+"?|' + r"'[^'\n]*+'?|#.*"
)
STRINGS = re.compile(STRING_OR_COMMENT)
#: Words are taken whole, so that an apostrophe in one does not open a string.
_TOKENS = re.compile(rf"\w++'?|{STRING_OR_COMMENT}|[][{{}}]")
_CLOSERS = {"[": "]", "{": "}"}
_OPEN_TABLE = "a { must be closed by a } on the same line"
_OPEN_LIST = "a [ is opened on this line and not closed; add its ]"
#: The characters that are searched in a line, and quoted from the parser.
_LONGEST_LINE, _LONGEST_MESSAGE = 2000, 120


def syntax_error(message: str, text: str) -> ModelError:
    """The cause behind the parser's `message`, at the line where it can be corrected."""
    lines = text.rstrip().split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1][:_LONGEST_LINE]
    bare = STRINGS.sub("", line)
    curly = "[“”„‘’«»]"
    unclosed = "Illegal character '\\n'" in message or "Unterminated string" in message
    # The parser notices what was left open only where something else fails to fit into it.
    if (opened := _open_text(text)) and opened[0] <= number:
        number, reason = opened
    elif re.search(curly, line if unclosed else bare):
        reason = 'curly quotes cannot enclose text; use straight ones: "'
    elif unclosed:
        reason = "a quote is opened and not closed"
    elif (opened := _unmatched_bracket(text)) and opened[0] <= number:
        number, reason = opened
    elif "overwrite" in message or "twice" in message or "Duplicate" in message:
        reason = "this name is given twice"
    elif re.search(r"\d,\d", bare):
        reason = formula.DECIMAL_COMMA
    elif re.search(r"[=\[,]\s*-?\.\d|\d\.(?!\d)", bare):
        reason = "a number needs a digit on both sides of its point: 0.5 or 5.0"
    elif "Unclosed array" in message:
        reason = "a comma is missing between two items of a list, here or on the line above"
    elif re.search(r"=\s*[^\W\d]|=[^=]*[*/^×(]", STRINGS.sub('""', line)):
        reason = 'a formula or a text needs quotes around it, as in growth = "a * x"'
    elif "{" in bare and "}" not in bare:
        reason = _OPEN_TABLE
    elif "Unescaped" in message or "Invalid hex" in message:
        reason = "a backslash in quotes must be doubled; Greek letters can be typed as they are"
    elif "=" not in bare and "[" not in bare:
        reason = "a line is key = value, a [heading] or a # comment"
    else:
        said = message[: place.start() if place else None][:_LONGEST_MESSAGE]
        reason = f"this is not valid TOML: {said[:1].lower()}{said[1:]}"
    return ModelError(reason, line=number)


def _line_of(token: re.Match[str]) -> int:
    return token.string.count("\n", 0, token.start()) + 1


def _open_text(text: str) -> tuple[int, str] | None:
    """The first triple quote that runs to the end of the file, or to the next key's own."""
    for token in _TOKENS.finditer(text):
        quotes, body = token[0][:3], token[0][3:]
        if quotes in ('"""', "'''"):
            next_key = re.search(r"\n[ \t]*+[\w-]++[ \t]*+=[ \t]*+...$", body)
            if next_key or not body.endswith(quotes):
                reason = f"a {quotes} is opened on this line and not closed"
                return _line_of(token), f"{reason}; end its text with {quotes}"
    return None


def _unmatched_bracket(text: str) -> tuple[int, str] | None:
    """The first bracket that lacks its partner."""
    brackets = [token for token in _TOKENS.finditer(text) if token[0] in "[]{}"]
    marks = [token[0] for token in brackets]
    waiting: list[re.Match[str]] = []
    for token in brackets:
        last = waiting[-1][0] if waiting else ""
        if token[0] in _CLOSERS:
            waiting.append(token)
        elif token[0] == _CLOSERS.get(last):
            waiting.pop()
        elif last and marks.count(last) > marks.count(_CLOSERS[last]):
            waiting = waiting[-1:]
            break
        else:
            opener = "[" if token[0] == "]" else "{"
            return _line_of(token), f"a {token[0]} on this line has no {opener} before it"
    if not waiting:
        return None
    return _line_of(waiting[0]), _OPEN_LIST if waiting[0][0] == "[" else _OPEN_TABLE
