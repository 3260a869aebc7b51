"""Measurements of speed and accuracy. Run each from the project's root with `python -m`."""
