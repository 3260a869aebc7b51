"""Keywords in, checked records out."""
