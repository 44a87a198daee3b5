"""Markdown as page components. HTML is shown as text, and glossary terms get a tooltip."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import unquote

import dash
from dash import html
from markdown_it import MarkdownIt
from markdown_it.token import Token
from markdown_it.tree import SyntaxTreeNode

from pspm.figures.overlay import SUBSCRIPTED
from pspm.models import ModelError
from pspm.ui.link import write_query
from pspm.ui.model_sources import link_text, own_model
from pspm.ui.numbers import EntryError
from pspm.ui.teaching.pictures import embedded
from pspm.ui.widgets import Widget

Blocks = Sequence[SyntaxTreeNode]

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_TAGS = ("p", "em", "strong", "ul", "ol", "li", "blockquote", "h4", "h5", "h6")
_TABLE_TAGS = ("table", "thead", "tbody", "tr", "th", "td")
_OUTSIDE = ("https://", "http://", "mailto:")
_ON_SITE = re.compile(r"/(?![/\\])")


class Term(NamedTuple):
    name: str
    meaning: str


def parse(text: str) -> Blocks:
    tokens = _MARKDOWN.parse(text)
    for token in tokens:
        if token.children:
            token.children = _unwrapped(token.children)
    return SyntaxTreeNode(tokens).children


def mark_of(block: SyntaxTreeNode | Token) -> str | None:
    """The word after a block's opening ```; None if it is not fenced."""
    return block.info.strip().lower() if block.type == "fence" else None


def code_lines(text: str) -> dict[int, str | None]:
    """The lines of fenced blocks, counting from 0, each with its block's mark."""
    fences = (token for token in _MARKDOWN.parse(text) if token.type == "fence")
    return {number: mark_of(each) for each in fences if each.map for number in range(*each.map)}


def _unwrapped(tokens: list[Token]) -> list[Token]:
    """Join the lines of a paragraph, so that a term is found where the file breaks it."""
    joined: list[Token] = []
    for token in tokens:
        if token.type == "softbreak":
            token.type, token.content = "text", " "
        if token.type == "text" and joined and joined[-1].type == "text":
            joined[-1].content += token.content
        else:
            joined.append(token)
    return joined


def plain(*nodes: SyntaxTreeNode) -> str:
    """The words alone, on one line."""
    return " ".join("".join(_words(node) for node in nodes).split())


def _words(node: SyntaxTreeNode) -> str:
    if node.type in ("text", "code_inline"):
        return node.content
    apart = node.type in ("hardbreak", "inline")
    return "".join(map(_words, node.children)) + " " * apart


def symbols(text: str) -> list[Any]:
    """Text in which X_max has its subscript, and no line breaks at an equals sign."""
    text = text.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    pieces: list[Any] = []
    for k, piece in enumerate(SUBSCRIPTED.split(text)):
        if k % 3 == 2:
            pieces.append(html.Var([pieces.pop(), html.Sub(piece)]))
        else:
            pieces.append(piece)
    return [piece for piece in pieces if piece != ""]


class Writer:
    """Writes the prose of one page, explaining each term where it first occurs."""

    def __init__(self, terms: Mapping[str, Term], within: str = "") -> None:
        """`terms` is by each lower-case spelling. The text's file is in the subfolder `within`."""
        self._terms, self._within = terms, within
        self._explained: set[str] = set()
        spellings = "|".join(map(re.escape, sorted(terms, key=len, reverse=True))) or r"(?!)"
        self._pattern = re.compile(rf"(?<![\w-])({spellings})s?(?![\w-])", re.IGNORECASE)

    def write(self, nodes: Blocks, explain: bool = True) -> list[Any]:
        return [piece for node in nodes for piece in self._node(node, explain)]

    def _node(self, node: SyntaxTreeNode, explain: bool) -> Iterator[Any]:
        if node.type == "inline":
            yield from self.write(node.children, explain)
        elif node.type == "text":
            yield from self._text(node.content) if explain else symbols(node.content)
        elif node.type in ("softbreak", "hardbreak", "hr"):
            yield " " if node.type == "softbreak" else getattr(html, node.tag.capitalize())()
        elif node.type == "code_inline":
            yield html.Code(node.content)
        elif node.type in ("fence", "code_block"):
            yield html.Pre(node.content, tabIndex=0)
            yield from _editor_link(node.content) if mark_of(node) == "model" else ()
        elif node.type == "link":
            yield _link(self.write(node.children, explain=False), str(node.attrs["href"]))
        elif node.type == "image":
            yield self._image(plain(node), str(node.attrs["src"]))
        else:
            tag = node.tag if node.tag in (*_TAGS, *_TABLE_TAGS) else "h4"
            yield getattr(html, tag.capitalize())(
                self.write(node.children, explain), **_props(node)
            )

    def _image(self, words: str, address: str) -> Any:
        if address.lower().startswith(_OUTSIDE) or _ON_SITE.match(address):
            return _link(symbols(f"Picture: {words or unquote(address)}"), address)
        try:
            return html.Img(src=embedded(address, self._within), alt=words)
        except EntryError as error:
            return html.Span(f"{words or 'A picture'} (not shown: {error})", className="hint")

    def _text(self, text: str) -> Iterator[Any]:
        done = 0
        for hit in self._pattern.finditer(text):
            term = self._terms.get(hit[1].lower())
            if term and term.name not in self._explained:
                self._explained.add(term.name)
                yield from symbols(text[done : hit.start()])
                yield Widget("Term", word=hit[0], name=term.name, meaning=term.meaning)
                done = hit.end()
        yield from symbols(text[done:])


def _editor_link(text: str) -> Iterator[Any]:
    """In a tab of its own, so that the lesson stays beside it."""
    with suppress(ModelError):
        query = write_query({"model": link_text(own_model(text))})
        address = dash.get_relative_path("/editor") + query
        yield html.P(html.A("Open in the Editor", href=address, target="_blank"))


def _props(node: SyntaxTreeNode) -> dict[str, Any]:
    """The parser gives a list its first number, and a table's cell its alignment."""
    if "start" in node.attrs:
        return {"start": str(node.attrs["start"])}
    _, _, side = str(node.attrs.get("style", "")).partition("text-align:")
    return {"style": {"textAlign": side}} if side else {}


def _link(label: list[Any], address: str) -> Any:
    if address.lower().startswith(_OUTSIDE):
        return html.A(label, href=address, target="_blank", rel="noopener noreferrer")
    if _ON_SITE.match(address):
        return Widget("Resume", children=label, href=dash.get_relative_path("/") + address[1:])
    return html.Span([*label, f" ({unquote(address)})"] if address else label)
