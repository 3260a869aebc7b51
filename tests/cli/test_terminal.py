"""The real process: a bar on a terminal, silence in a pipe, and Ctrl-C."""

import json
import os
import pty
import re
import select
import signal

from tests.toolchain.support import LANDAU, PATIENCE, TRUE_ENERGY, start

COMMAND = """
    import signal
    from sdegen.cli.main import main
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    main()
"""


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
