"""Filling the HTML templates, with users' text kept as text."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from kinsplit._util.text import printable
from kinsplit.report import wording


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("kinsplit.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_harmless,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(wording=wording, zip=zip)
    return environment


def _harmless(value: object) -> object:
    """Escaping leaves in the marks that reverse the text around them."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
