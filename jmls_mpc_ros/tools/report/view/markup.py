"""The view as a piece of HTML that needs no other file."""

import json
from importlib.resources import files
from typing import Any

_SCRIPTS = ("scene.js", "camera.js", "cloud.js", "painter.js", "gestures.js", "viewer.js")


def view_markup(scene: dict[str, Any]) -> str:
    frame, *scripts = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("view.html", *_SCRIPTS)
    )
    # With no `<` left, no name can end the element or start a comment.
    data = json.dumps(scene, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return (
        f'{frame}<script type="application/json" id="view-data">{data}</script>\n'
        f'<script type="module">\n{"".join(scripts)}</script>'
    )
