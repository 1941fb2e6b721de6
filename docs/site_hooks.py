"""Makes the pages of the site that are not files in docs/. `mkdocs.yml` loads it."""

import inspect
import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

import kinsplit

ROOT = Path(__file__).parents[1]

# Users never make these themselves, so their constructors are not shown.
ONLY_RETURNED = (".MipModel", ".Plan", ".SitePlan", ".Studbook")

DOCSTRINGS = """\
# Every function and class

This page is made from the docstrings, which `help()` also shows. [Python API](api.md) is the guide
to it. The examples take these imports for granted:

```python
import numpy as np
import pandas as pd

import kinsplit as ks
```
"""


def on_files(files, config):
    """Add the README as the front page, the files that it links to, and the docstrings."""
    pages = {"index.md": beside_the_docs("README.md"), "docstrings.md": docstrings_page()}
    for name in ("CONTRIBUTING.md", "CITATION.cff", "LICENSE"):
        pages[name] = beside_the_docs(name)
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown, **_):
    return markdown.replace("](../README.md", "](index.md").replace("](../", "](")


def beside_the_docs(name):
    """The text of a file at the top of the checkout, with its links as they are from docs/."""
    text = (ROOT / name).read_text("utf-8").replace("](README.md", "](index.md")
    return re.sub(r'(\]\(|src=")docs/', r"\1", text)


def docstrings_page():
    sections = {"Functions": [], "Classes": [], "Errors and warnings": []}
    for name in kinsplit.__all__:
        sections[section_of(getattr(kinsplit, name))].append(f"kinsplit.{name}")
    sections["Simulated animals"] = ["kinsplit.example.example_population"]
    return DOCSTRINGS + "".join(
        f"\n## {title}\n" + "".join(map(entry, paths)) for title, paths in sections.items()
    )


def entry(path):
    options = "    options: {merge_init_into_class: false}\n" * path.endswith(ONLY_RETURNED)
    return f"\n::: {path}\n{options}"


def section_of(public):
    if inspect.isfunction(public):
        return "Functions"
    if inspect.isclass(public) and issubclass(public, Exception):
        return "Errors and warnings"
    return "Classes"


class LiveDocstrings(griffe.Extension):
    """Takes the docstrings that `with_shared_docs` completes from the imported functions."""

    def on_function_instance(self, *, func, **_):
        if any(one.callable_path.endswith(".with_shared_docs") for one in func.decorators):
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path))
