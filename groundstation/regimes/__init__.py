"""Recognising the regimes that were flown, and which of them cost a part its life."""
