"""What is written has the permissions that the user expects, and never half replaces a file."""

import os
from pathlib import Path

import pytest

from invcal._app.output.safe_writing import write_atomically
from tests.commands import ROWS, invcal_command, write


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_a_new_file_has_the_usual_permissions_and_an_old_one_keeps_its_own():
    usual, new, private = Path("usual"), Path("new"), Path("private")
    usual.touch()
    private.touch(0o600)
    write_atomically(new, "text")
    write_atomically(private, "text")
    assert new.stat().st_mode == usual.stat().st_mode
    assert private.stat().st_mode & 0o777 == 0o600


def test_a_file_held_open_as_by_excel_is_named_and_kept(monkeypatch):
    def denied(*_):
        raise PermissionError

    write("old", "out.csv")
    monkeypatch.setattr(Path, "replace", denied)
    run = invcal_command("estimate", write(ROWS), "--output", "out.csv")
    assert "out.csv: permission was denied. Close it" in run.err
    assert Path("out.csv").read_text("utf-8") == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["data.csv", "out.csv"]
