"""Names are loaded when they are first used, and nothing else shows it."""

import ast
import pickle
import pydoc
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import kinsplit as ks


def run(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


def loaded_after(script):
    result = run(f"{script}\nimport sys; print(*sys.modules)")
    assert result.returncode == 0, result.stderr
    return set(result.stdout.split())


def test_type_checkers_and_programs_see_the_same_names():
    imports = [
        (node.module, alias.name)
        for node in ast.walk(ast.parse(Path(ks.__file__).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("kinsplit")
        for alias in node.names
    ]
    assert sorted(name for _, name in imports) == sorted(ks.__all__)
    for module, name in imports:
        assert getattr(ks, name) is getattr(sys.modules[module], name)


def test_dir_help_and_pickle_work():
    assert {*ks.__all__, "__version__"} <= set(dir(ks))
    assert "solve_lia(K" in pydoc.render_doc(ks, renderer=pydoc.plaintext)
    assert pickle.loads(pickle.dumps(ks.solve_lia)) is ks.solve_lia
    with pytest.raises(AttributeError, match="no attribute 'slove'"):
        ks.slove  # noqa: B018


def test_the_import_loads_no_library():
    assert not {"numpy", "pandas", "scipy"} & loaded_after("import kinsplit as ks; dir(ks)")


@pytest.mark.slow
def test_a_plain_search_loads_only_what_it_uses():
    loaded = loaded_after("import kinsplit as ks, numpy; ks.solve_lia(numpy.eye(9) / 2, 3)")
    assert not {"highspy", "tqdm", "psutil", "cvxpy", "jinja2", "threadpoolctl"} & loaded


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
def test_ctrl_c_during_the_imports_shows_no_traceback():
    result = run("""
import runpy, signal, sys
def press(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(press)
runpy.run_module("kinsplit", run_name="__main__")
""")
    assert (result.returncode, result.stderr) == (128 + signal.SIGINT, "Interrupted.\n")
