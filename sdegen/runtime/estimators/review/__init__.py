"""Asks whether a sample can vouch for itself: what it may have missed, and what clipping did."""
