"""Stages 3 and 4: normalise a `Model` to Itô form, and derive its terms and step sizes."""
