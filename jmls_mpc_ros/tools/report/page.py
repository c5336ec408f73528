"""A self-contained HTML page. Whatever is passed in is escaped here, or by `view_markup`."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from jmls_mpc_ros.tools.report.view.markup import view_markup
from jmls_mpc_ros.tools.results.writing import write_file

_META = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c2330; background: #fff }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { text-align: left; padding: .25rem 1.5rem .25rem 0; border-bottom: 1px solid #dde1e7 }
img { max-width: 100% }
.good, .bad { padding: .6rem 1rem; border-left: 5px solid; font-weight: 600 }
.good { color: #14612f; background: #e7f6ec } .bad { color: #9b1c1c; background: #fdeaea }
"""


class Page:
    """Gathers a report's headings, tables and figures in order, and writes them as one file."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def verdict(self, text: str, good: bool) -> None:
        self._parts.append(f'<p class="{"good" if good else "bad"}">{escape(text)}</p>')

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(self, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
        def line(cells: Sequence[object], tag: str) -> str:
            return (
                "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
            )

        lines = [line(header, "th")] if header else []
        self._parts += ["<table>", *lines, *(line(row, "td") for row in rows), "</table>"]

    def figure(self, figure: Figure, description: str) -> None:
        image = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
            figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
        source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
        self._parts.append(f'<img src="{source}" alt="{escape(description)}">')

    def view(self, scene: dict[str, Any]) -> None:
        self._parts.append(view_markup(scene))

    def write(self, path: Path) -> None:
        """`own_results` knows a report by all that comes before its title, and by that."""
        head = f"{_META}<title>{self._title}</title><style>{_STYLE}</style>"
        body = "\n".join(self._parts)
        page = (
            f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
        )
        write_file(path, page)
