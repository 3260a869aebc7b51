"""Each mistake gets its status and a message, and never a traceback."""

import socket
from pathlib import Path

import click
import pytest

from sdegen.cli.values import read_times

BAD_USAGE = {
    "run": "Missing argument",
    "rnu landau.py": "No such command",
    "build landau.py --cpu pentium": "portable",
    "build landau.py --wheel --source-only": "exclude each other",
    "run landau.py --atol -1": "negative",
    "run landau.py --atol small": "not a number",
    "run landau.py --atol nan": "finite",
    "run landau.py --atol enrgy=1": "Did you mean 'energy'",
    "run landau.py --param sigm=1": "Did you mean 'sigma'",
    "run landau.py --atol 0.1 --atol energy=1": "NAME=NUMBER for each",
    "run landau.py --param a": "NAME=NUMBER",
    "run landau.py --initial y=1": "no such state",
    "run landau.py --times ''": "0:80:1",
    "run landau.py --times 0:1": "START:END:STEP",
    "run landau.py --times 1,inf": "finite",
    "run landau.py --times 1e999": "finite",
    "run landau.py --times 2:1:1": "an end after its start",
    "run landau.py --times 0:1:0": "positive step",
    "run landau.py --times 0:1:1e-9999999": "positive step",
    "run landau.py --times 0:1:1e-9": "longer step",
    "run landau.py --times -1": "t0",
    "run landau.py --paths 0": "paths",
    "run landau.py --paths 2.5": "whole number",
    "run landau.py --threads 0": "threads",
    "run landau.py --seed -1": "seed",
    "run landau.py --confidence 99": "confidence",
    "run landau.py --csv nowhere/a.csv": "Create its folder",
    "run landau.py --csv .": "directory",
    "run landau.py --csv landau.py": "program file",
    "run landau.py --csv - --json": "standard output",
    "run landau.py --plot a.txt": ".png",
    "run landau.py --scheduler ''": "tcp://",
}
FAILURES = {
    "run absent.py": "does not exist",
    "show .": "directory",
    "build landau.py:modle": "Did you mean 'model'",
    "build landau.py --name 1st": "cannot be imported",
    "build landau.py -o landau.py": "not a folder",
    f"build landau.py -o {'x' * 300}": "too long",
    "run landau.py --dt 0.5 --paths 100": "diverged",
    "run landau.py --max-steps 3 --paths 100": "max_steps",
}


@pytest.mark.parametrize(
    ("line", "message", "status"),
    [(*case, 2) for case in BAD_USAGE.items()] + [(*case, 1) for case in FAILURES.items()],
    ids=lambda value: str(value)[:50],
)
def test_a_bad_command_line(cli, line, message, status):
    done = cli(line, status)
    assert message in done.stderr
    assert done.stdout == ""


@pytest.mark.parametrize("command", ["build", "run", "show"])
def test_an_error_in_the_model_file_gives_its_line(cli, command):
    Path("bad.py").write_text("x = 1\ny = undefined\n")
    assert "bad.py, line 2: NameError" in cli(f"{command} bad.py", 1).stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_does_not_lose_the_table(cli):
    done = cli("run landau.py --paths 2 --csv /dev/full", 1)
    assert "energy" in done.stdout and "No space left" in done.stderr


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("sdegen.cli.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "Cannot reach" in cli(f"run landau.py --scheduler {address}", 1).stderr


def test_the_limit_on_a_range_of_times():
    assert len(read_times(None, None, "1:1000000:1")) == 1_000_000
    with pytest.raises(click.BadParameter, match="over 1,000,000 times"):
        read_times(None, None, "0:1000000:1")
