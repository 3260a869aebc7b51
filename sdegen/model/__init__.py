"""Stages 1 and 2: load a model file, and validate what the user wrote into a `Model`."""
