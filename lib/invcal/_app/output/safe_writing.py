"""Write files so that an interruption never leaves half of one, and no input is ever lost."""

import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..._estimators.common.require import InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    path = path.resolve()  # Write through a link, and leave it in place.
    if isinstance(content, str):
        content = content.encode(errors="replace")
    # Not by tempfile: what it makes is private to its owner, and on Windows stays so when moved.
    draft = path.with_name(f".invcal-{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            if path.exists():  # Before the content, which may be private.
                shutil.copymode(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except PermissionError:
        raise InputError(
            f"Cannot write {path}: permission was denied. Close it if another program has it "
            "open, or name a file in a folder that you may write to."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_destinations(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, to write where we cannot or must not."""
    taken = dict.fromkeys(inputs, "an input")
    for path in outputs:
        if (path.exists() and not path.is_file()) or not path.parent.is_dir():
            raise InputError(f"Cannot write {path}; name a file in a folder that exists.")
        for other, what in taken.items():
            both_exist = path.exists() and other.exists()
            if path.samefile(other) if both_exist else path.resolve() == other.resolve():
                raise InputError(f"Will not write over {path}, which is {what}; name another file.")
        taken[path] = "another output"
