"""The real process: a bar on a terminal, silence in a pipe, and Ctrl-C."""

import json
import os
import pty
import re
import select
import signal
import tomllib

import pytest

from tests.toolchain.support import LANDAU, PATIENCE, ROOT, TRUE_ENERGY, start

COMMAND = """
    import signal
    from sdegen.__main__ import main
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    main()
"""

SCRIPT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]["sdegen"]
ENTRIES = {
    "script": f"sys.exit(pkgutil.resolve_name({SCRIPT!r})())",
    "module": "runpy.run_module('sdegen', run_name='__main__', alter_sys=True)",
}

# Ctrl-C, at the moment when the module that the first argument names is imported.
INTERRUPT_AN_IMPORT = """
import pkgutil, runpy, signal, sys
signal.signal(signal.SIGINT, signal.{handler})

class Finder:
    module = sys.argv.pop(1)

    def find_spec(self, name, *arguments):
        if name == self.module:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt as interrupt:
                {reaction}

sys.meta_path.insert(0, Finder())
{entry}
"""


def interrupt(module, *arguments, entry="script", reaction="raise", handler="default_int_handler"):
    code = INTERRUPT_AN_IMPORT.format(entry=ENTRIES[entry], reaction=reaction, handler=handler)
    with start(code, module, *arguments) as job:
        errors = job.communicate(timeout=PATIENCE)[1]
    return job.returncode, errors


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("module", ["click", "sympy", "numpy"])
def test_ctrl_c_during_the_imports(entry, module):
    assert interrupt(module, "show", LANDAU, entry=entry) == (130, "Interrupted.\n")


@pytest.mark.parametrize("reaction", ["pass", "raise ImportError from interrupt"])
def test_ctrl_c_that_an_import_would_swallow_or_disguise(reaction):
    assert interrupt("numpy", "show", LANDAU, reaction=reaction) == (130, "Interrupted.\n")


@pytest.mark.parametrize("reaction", ["raise", "raise RuntimeError from interrupt"])
def test_ctrl_c_during_a_later_import(tmp_path, reaction):
    (tmp_path / "model.py").write_text("import slow_library\n")
    outcome = interrupt("slow_library", "show", tmp_path / "model.py", reaction=reaction)
    assert outcome == (130, "Interrupted.\n")


def test_ctrl_c_while_the_arguments_are_read():
    assert interrupt("click._textwrap", "--help") == (130, "Interrupted.\n")


def test_a_job_that_ignores_ctrl_c_goes_on():
    assert interrupt("sympy", "--version", handler="SIG_IGN") == (0, "")


def test_a_terminal_gets_a_bar_and_ctrl_c_prints_the_unfinished_estimate():
    screen, terminal = pty.openpty()
    flags = ["--times", "1", "--paths", "1e12", "--seed", "1", "--json"]
    with start(COMMAND, "run", LANDAU, *flags, stderr=terminal) as job:
        try:
            os.close(terminal)
            shown = b""
            while not re.search(rb"\r +0% \[-+\] [\d,]+/1,000,000,000,000 paths  ETA \d+:", shown):
                assert select.select([screen], [], [], PATIENCE)[0], shown
                shown += os.read(screen, 1000)
            job.send_signal(signal.SIGINT)
            result = json.loads(job.communicate(timeout=30)[0])
        finally:
            job.kill()
            os.close(screen)
    assert job.returncode == 130
    assert not result["converged"] and "unfinished" in result["notes"][0]
    # Where the signal lands varies, so the bound must hold at any number of paths.
    assert abs(result["mean"]["energy"][0] - TRUE_ENERGY) < 6 * result["stderr"]["energy"][0]


def test_a_pipe_gets_no_bar():
    redraw_always = "import time, itertools; time.monotonic = itertools.count().__next__"
    code = COMMAND.replace("    main()", f"    {redraw_always}\n    main()")
    with start(code, "run", LANDAU, "--paths", "5000", "--threads", "1") as job:
        output, errors = job.communicate(timeout=PATIENCE)
    assert (job.returncode, errors) == (0, "")
    assert output.startswith("observable") and "ETA" not in output
