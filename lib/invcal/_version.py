"""The release, kept apart so that any module can name it without importing the whole package."""

__version__ = "0.4.0"
