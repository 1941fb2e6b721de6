"""Runs the examples in the README and the docs. A page's blocks share a folder and a namespace.

    ```console               `$ kinsplit ...` is run; the lines below it must be in its output, in
                             order, where `...` stands for anything
    ```python                is run, unless the line above is `<!-- not run: why -->`
    ```toml title="a.toml"   is saved under that name, as is any other block with a title

Other blocks, such as ```sh for installs and benchmarks, are not run.
"""

import os
import re
import shlex
from pathlib import Path

import pytest

import kinsplit as ks
from kinsplit.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^(<!-- not run:[^\n]*\n)?```(\w*)([^\n]*)\n(.*?)^```$", re.M | re.S)
FAILURE = re.compile(r"^(error:|[\d,]+ faults? to correct)", re.M)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def shows(output, expected):
    """Whether each expected line is a whole line of the output, in order, spacing aside."""
    lines = (" ".join(line.split()) for line in output.splitlines())
    for wanted in expected.splitlines():
        pattern = ".*".join(map(re.escape, " ".join(wanted.split()).split("...")))
        if wanted.strip() not in ("", "...") and not any(re.fullmatch(pattern, x) for x in lines):
            return False
    return True


def run_session(text, capsys):
    for step in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.M)[1:]:
        command, _, expected = step.partition("\n")
        program, *arguments = map(os.path.expandvars, shlex.split(command, comments=True))
        assert program == "kinsplit", f"only kinsplit is run; put `{command}` in an sh block"
        capsys.readouterr()
        status = main(arguments)
        out, err = capsys.readouterr()
        notes = [line for line in err.splitlines() if line.startswith("warning:")]
        output = "\n".join([*notes, out, err])
        assert (status != 0) == bool(FAILURE.search(expected)), f"{command}\n{output}"
        assert shows(output, expected), f"{command}\n{output}"


@each_page
@pytest.mark.slow
def test_examples(page, tmp_path, monkeypatch, capsys):
    if data := os.environ.get("KINSPLIT_DATA"):
        monkeypatch.setenv("KINSPLIT_DATA", str(Path(data).resolve()))
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for not_run, language, attributes, text in BLOCK.findall(page.read_text("utf-8")):
        if title := re.search(r'title="([^"]+)"', attributes):
            Path(title[1]).write_text(text, "utf-8")
        elif language in ("console", "python") and not not_run:
            if "KINSPLIT_DATA" in text and not data:
                pytest.skip("the rest of the page needs KINSPLIT_DATA")
            if language == "console":
                run_session(text, capsys)
            else:
                exec(compile(text, page.name, "exec"), namespace)


@each_page
def test_links(page):
    def prose(path):
        return BLOCK.sub("", path.read_text("utf-8"))

    def anchors(path):
        headings = re.findall(r"^#+ (.*)", prose(path), re.M)
        return {re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings}

    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_gives_the_true_gain(data):
    condors, d = ks.read_studbook(data / "condor2016.csv").population(), 10
    K, n = condors.kinship, len(condors)
    own, other = K.diagonal().mean(), (K.sum() - K.trace()) / (n * (n - 1))
    best, greedy = ks.solve(condors, d), ks.solve_metamk(condors, d)
    rows = [
        [other + (own - other) / size for size in (d, n - d)],  # the mean over all groups
        [greedy.mk_transfer, greedy.mk_source],
        [best.mk_transfer, best.mk_source],
    ]
    printed = re.findall(r"\| ([\d.]+%) \| ([\d.]+%) \|", PAGES[0].read_text("utf-8"))
    assert printed == [tuple(f"{1 - mk:.2%}" for mk in row) for row in rows]
    assert best.status == "optimal"


def test_a_wrong_example_is_noticed():
    output = "Move 3\n  a   0.50\n  b   0.25\nin 0.01 s."
    assert shows(output, "Move 3\n...\nb 0.25\nin ... s.")
    assert not any(shows(output, wrong) for wrong in ("a 0.5", "b 0.25\na 0.50", "Move 4"))


def test_a_failing_command_is_noticed(capsys):
    with pytest.raises(AssertionError):
        run_session("$ kinsplit select --example -d 0 --method default\n...default...", capsys)


def test_every_public_name_and_flag_is_documented(capsys):
    api = (ROOT / "docs" / "api.md").read_text("utf-8")
    ours = ks.__all__
    assert "solve_lia" in ours
    assert [name for name in ours if not re.search(rf"\b{name}\b", api)] == []
    manual = "".join((ROOT / "docs" / n).read_text("utf-8") for n in ("commands.md", "formats.md"))
    for command in ("select", "exchange", "compare", "evaluate", "check", "kinship"):
        main([command, "--help"])
        flags = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]\b(?!-)", capsys.readouterr().out))
        assert [flag for flag in flags if flag not in manual] == []
