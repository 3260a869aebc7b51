"""Starts `sdegen` and `python -m sdegen`, and answers Ctrl-C during their slow imports."""

import os


def main() -> None:
    """Import the command line and run it."""
    try:
        import gc
        import signal

        # An import can swallow a KeyboardInterrupt, or turn it into another error.
        handler = signal.getsignal(signal.SIGINT)
        if handler is signal.default_int_handler:  # a background job ignores the signal
            signal.signal(signal.SIGINT, _leave)
        gc.disable()
        from sdegen.cli.main import main as commands

        # Modules last as long as the process, so no collection need scan them, even at exit.
        gc.freeze()
        gc.enable()
        signal.signal(signal.SIGINT, handler)
        commands(prog_name="sdegen")
    except KeyboardInterrupt:
        _leave()


def _leave(*_: object) -> None:
    try:
        os.write(2, b"Interrupted.\n")
    finally:
        os._exit(130)


if __name__ == "__main__":
    main()
