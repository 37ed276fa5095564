"""Lays out the summary that ptd gives: lines with tabs between columns, and an empty one between tables."""

import html
import itertools
from collections.abc import Sequence


def _tables(lines: Sequence[str]) -> list[list[list[str]]]:
    return [[line.split("\t") for line in table] for filled, table in itertools.groupby(lines, bool) if filled]


def as_text(lines: Sequence[str], warnings: Sequence[str]) -> str:
    blocks = []
    for rows in _tables(lines):
        columns = itertools.zip_longest(*(row[:-1] for row in rows), fillvalue="")
        widths = [max(map(len, column)) + 3 for column in columns]
        blocks.append(["".join(map(str.ljust, row[:-1], widths)) + row[-1] for row in rows])
    blocks.append([f"Warning: {warning}" for warning in warnings])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def as_html(lines: Sequence[str], warnings: Sequence[str]) -> str:
    """The first table has its headings down the side, and the others across the top. A row of one cell is a remark."""
    pieces = []
    for number, rows in enumerate(_tables(lines)):
        body = ""
        for r, row in enumerate(row for row in rows if len(row) > 1):
            tags = ["th" if (r if number else c) == 0 else "td" for c in range(len(row))]
            body += "<tr>" + "".join(map(_cell, tags, row)) + "</tr>"
        pieces.append(f'<table style="margin: 0 0 1em">{body}</table>' if body else "")
        pieces += [f"<p>{html.escape(row[0])}</p>" for row in rows if len(row) == 1]
    pieces += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in warnings]
    # The classes keep Jupyter from typesetting what lies between two dollar signs in a label.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pieces)}</div>'


def _cell(tag: str, text: str) -> str:
    return f'<{tag} style="text-align: left">{html.escape(text)}</{tag}>'
