"""Makes `python -m sdegen` the command line."""

from sdegen.cli.main import main

if __name__ == "__main__":
    main(prog_name="sdegen")
