"""Immutable data that passes between the folders of the runtime."""
