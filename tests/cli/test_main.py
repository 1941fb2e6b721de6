"""What all commands share: exit statuses, streams, terminals and signals."""

import json
import os
import select
import signal
import sys

import numpy as np
import pytest

import kinsplit as ks
from kinsplit import _core
from kinsplit.api import methods
from kinsplit.cli.main import main

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX terminals and signals")


@pytest.mark.parametrize("command", ["", "select", "compare", "evaluate", "check", "kinship"])
def test_help(kinsplit, command):
    result = kinsplit(f"{command} --help")
    assert result.status == 0
    assert result.out.startswith(f"usage: kinsplit {command}")


@pytest.mark.parametrize("line", ["", "choose", "select -d 3", "select book.csv -d 3 --js"])
def test_a_wrong_command_line_exits_with_2(kinsplit, line):
    result = kinsplit(line)
    assert (result.status, result.out) == (2, "")
    assert "--help" in result.err


@pytest.mark.parametrize("openmp", [True, False])
def test_the_version_says_if_threads_are_missing(kinsplit, monkeypatch, openmp):
    monkeypatch.setattr(_core, "has_openmp", openmp)
    result = kinsplit("--version")
    assert result.out.startswith(f"kinsplit {ks.__version__}")
    assert ("without OpenMP" in result.out) != openmp


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (TimeoutError("No plan in time."), 4, "--time-limit"),
        (KeyboardInterrupt(), 130, "Interrupted"),
        (MemoryError(), 1, "memory"),
        (RuntimeError("odd \x1b[2J"), 1, "RuntimeError: odd \\x1b[2J"),
    ],
)
def test_endings(kinsplit, monkeypatch, error, status, message):
    def fail(K, d):
        raise error

    monkeypatch.setitem(methods.METHODS, "exact", fail)
    result = kinsplit("select book.csv -d 3")
    assert (result.status, result.out) == (status, "")
    assert message in result.err


def test_a_warning_comes_once_in_plain_words_and_leaves_the_json_whole(kinsplit, rules):
    rules('[[rules]]\nonly = { location = ["North", "Suoth"] }')
    result = kinsplit("select book.csv -d 2 --rules rules.toml --json")
    assert len(result.json["ids"]) == 2
    assert result.err == "warning: No animal has location 'Suoth'. Did you mean 'South'?\n"


def test_closed_streams_stop_nothing(monkeypatch, folder):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["kinship", "book.csv"]) == main(["kinship", "book.csv", "-o", "K.csv"]) == 0
    assert (folder / "K.csv").exists()


@pytest.mark.slow
def test_a_terminal_that_cannot_show_an_id(start):
    process = start("select book.csv -d 2 --move Zoë", {"PYTHONIOENCODING": "ascii"})
    out, err = process.communicate()
    assert (process.returncode, err) == (0, b"")
    assert b"Zo\\xeb" in out


@pytest.mark.slow
def test_redirected_csv_is_utf8_whatever_the_locale(start):
    out, _ = start("kinship book.csv", {"PYTHONIOENCODING": "ascii"}).communicate()
    assert "Zoë" in out.decode()


@posix
@pytest.mark.slow
def test_a_closed_pipe_is_quiet_and_the_plan_is_still_saved(start, folder):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("select book.csv -d 2 -o plan.json", stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == b"Saved plan.json\n"
    assert process.returncode == 141
    assert len(json.loads((folder / "plan.json").read_text())["ids"]) == 2


@posix
@pytest.mark.slow
def test_a_terminal_shows_the_gap_and_ctrl_c_gives_the_best_plan_so_far(start, folder):
    import termios

    # Random signs leave nothing for a bound to use, so no proof comes first.
    noise = np.random.default_rng(0).normal(0, 0.05, (200, 200))
    np.save("hard.npy", (noise + noise.T) / 2 + 0.05 + np.eye(200) / 2)
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    process = start("select hard.npy -d 70 --time-limit none --json -o plan.json", stderr=terminal)
    shown = b""
    while b"gap" not in shown and select.select([screen], [], [], 60)[0]:
        shown += os.read(screen, 1000)
    assert b"gap" in shown
    process.send_signal(signal.SIGINT)
    plan = json.loads(process.communicate(timeout=60)[0])
    os.close(screen)
    os.close(terminal)
    assert (process.returncode, plan["status"], len(plan["ids"])) == (130, "feasible", 70)
    assert json.loads((folder / "plan.json").read_text())["ids"] == plan["ids"]
