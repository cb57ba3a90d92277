"""The report as one HTML file that needs nothing else."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template
from typing import Any

from mmfa_spark.report.content import page_content
from mmfa_spark.report.packages import package_folder

# They share one scope, so each may use those before it.
_SCRIPTS = (
    *("wording", "events", "overlay", "charts", "map_view", "maps", "timelines"),
    *("list", "panel", "mds", "method", "main"),
)
_STYLES = ("page", "list", "panel", "figures")


def report_html(
    document: dict[str, Any],
    hashtags: list[dict[str, Any]],
    run: dict[str, Any],
    evaluation: dict[str, Any],
) -> str:
    """The page, from the contents of events.json, hashtags.csv, run.json and evaluation.json."""
    bundle = package_folder("plotly", "plotly") / "package_data" / "plotly.min.js"
    library = bundle.read_text("utf-8")
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    content = page_content(document, hashtags, run, evaluation)
    # Only these two scripts may run, and nothing may be fetched. Plotly styles its charts inline,
    # and version 6 tries out image formats with inline images as it loads.
    policy = (
        f"default-src 'none'; script-src {_digest(library)} {_digest(script)}; "
        "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
    )
    return Template(_asset("page.html")).substitute(
        policy=policy,
        style="\n".join(_asset(f"{name}.css") for name in _STYLES),
        # With no "<" in it, no text can close the element or open a comment in it.
        content=json.dumps(content, ensure_ascii=False, separators=(",", ":")).replace(
            "<", "\\u003c"
        ),
        library=library,
        script=script,
    )


def _asset(name: str) -> str:
    return (files("mmfa_spark.report") / "assets" / name).read_text("utf-8")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
