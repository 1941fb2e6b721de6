import json
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass

import pytest

from kinsplit.cli.main import main

STUDBOOK = """\
id,sire,dam,sex,birth,death,location,cost
1,WILD,WILD,M,1990-04-01,2005-06-20,North,100
2,WILD,WILD,F,1991-04-01,,North,200
3,WILD,WILD,M,1992-04-01,,South,300
4,WILD,WILD,F,1993-04-01,,South,400
5,1,2,M,2000-04-01,,North,500
6,1,2,F,2001-04-01,,North,600
7,3,4,M,2002-04-01,,South,700
8,3,4,F,2003-04-01,2015-05-04,South,800
9,5,8,M,2008-04-01,,Wild,900
10,7,6,F,2009-04-01,,Wild,1000
11,5,6,F,2009-04-01,,North,1100
Zoë,3,2,F,2009-05-01,,South,1200
"""


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Every test runs in a folder of its own that holds book.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book.csv").write_text(STUDBOOK, "utf-8")
    return tmp_path


@pytest.fixture
def kinsplit(capsys):
    def run(line):
        return Result(main(shlex.split(line)), *capsys.readouterr())

    return run


@pytest.fixture
def rules(folder):
    def write(text):
        (folder / "rules.toml").write_text(f"format_version = 1\n{text}", "utf-8")

    return write


@pytest.fixture
def start():
    """Start the command as a process of its own."""
    started = []

    def start(line, environment=(), **streams):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        command = [sys.executable, "-m", "kinsplit", *shlex.split(line)]
        started.append(subprocess.Popen(command, env=os.environ | dict(environment), **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
