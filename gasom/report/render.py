"""Filling a template. A page is a single file that needs no network and runs no script."""

from functools import cache
from typing import Any

import jinja2

from gasom.report import scores, wording
from gasom.version import __version__

ROWS_SHOWN = 25


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gasom.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shared = {"say": wording, "scores": scores, "version": __version__, "rows_shown": ROWS_SHOWN}
    environment.globals.update(shared)
    return environment
