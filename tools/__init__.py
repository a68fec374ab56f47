"""What builds the book. ``run.py`` calls it inside the project's environment."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BOOK = ROOT / "book"
BUILD = ROOT / "_build"


class BuildError(Exception):
    """A failure whose message is all that the user needs."""
