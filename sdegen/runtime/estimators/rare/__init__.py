"""Answers a rare question by splitting weighted paths. See docs/rare.md."""
