"""Runs tasks, here or elsewhere."""
