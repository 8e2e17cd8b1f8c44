"""One self-contained page. Everything that enters it passes through escape()."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from .published import AGREES, DIFFERS
from .table import Table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MARKS = {AGREES: (' class="agrees"', "✓ agrees"), DIFFERS: (' class="differs"', "✗ differs")}


class Picture(NamedTuple):
    title: str
    caption: str
    path: Path
    inches: float  # of width


Item = Table | Picture | str  # a text is a remark on what is missing


@dataclass
class Section:
    title: str
    items: list[Item] = field(default_factory=list)
    verbatim: str = ""


def _cell(heading: str, kind: str, text: str) -> str:
    """It carries its heading, because on a narrow screen each row becomes a card."""
    kind, text = _MARKS.get(text, (kind, text))
    return f'<td{kind} data-heading="{escape(heading)}">{escape(text)}</td>'


def _table(table: Table, heading: bool) -> Iterator[str]:
    yield f"<h3>{escape(table.title)}</h3>" * heading
    yield f"<p>{escape(table.note)}</p>" * bool(table.note)
    yield '<div class="scroll"><table><thead><tr>'
    words = [
        n < table.text_columns or name in ("verdict", "remarks")
        for n, name in enumerate(table.header)
    ]
    classes = ["" if is_text else ' class="number"' for is_text in words]
    yield "".join(
        f"<th{c}>{escape(name)}</th>" for c, name in zip(classes, table.header, strict=True)
    )
    yield "</tr></thead><tbody>"
    for row in table.rows:
        cells = map(_cell, table.header, classes, row)
        yield f"<tr>{''.join(cells)}</tr>"
    yield "</tbody></table></div>"


def _picture(picture: Picture) -> str:
    data = base64.b64encode(picture.path.read_bytes()).decode("ascii")
    title = escape(picture.title)
    return (
        f'<figure><img alt="{title}" width="{round(108 * picture.inches)}" '
        f'src="data:image/{picture.path.suffix[1:]};base64,{data}">'
        f"<figcaption><b>{title}{'.' * (title[-1:] != '?')}</b> {escape(picture.caption)} "
        f"<code>{escape(picture.path.name)}</code></figcaption></figure>"
    )


def _section(number: int, section: Section) -> Iterator[str]:
    yield f'<section id="section-{number}"><h2>{escape(section.title)}</h2>'
    for item in section.items:
        if isinstance(item, Table):
            yield from _table(item, heading=item.title not in ("", section.title))
        elif isinstance(item, Picture):
            yield _picture(item)
        else:
            yield f'<p class="missing">{escape(item)}</p>'
    yield f"<pre>{escape(section.verbatim)}</pre>" * bool(section.verbatim)
    yield "</section>"


def page(title: str, summary: str, warning: str, sections: list[Section]) -> Iterator[str]:
    """The page, piece by piece."""
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield f"<title>{escape(title)}</title>"
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    yield f"<style>{style}</style></head><body>"
    yield f"<header><h1>{escape(title)}</h1><p>{escape(summary)}</p>"
    yield f'<p class="missing">{escape(warning)}</p>' * bool(warning)
    yield "<nav>"
    for number, section in enumerate(sections):
        yield f'<a href="#section-{number}">{escape(section.title)}</a>'
    yield "</nav></header><main>"
    for number, section in enumerate(sections):
        yield from _section(number, section)
    yield "</main></body></html>"
