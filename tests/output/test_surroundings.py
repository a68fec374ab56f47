"""What is written does not depend on the user's IPython, and has the permissions they expect."""

import os
from pathlib import Path

import pytest

from invcal._app.output import execution
from invcal._app.output.safe_writing import write_atomically
from tests.commands import ROWS, invcal_command, write


def test_a_reports_kernel_is_encrypted_and_runs_no_start_up_code(tmp_path, monkeypatch, capfd):
    code = f"open({str(tmp_path / 'ran')!r}, 'w').close()"
    profile = tmp_path / "ipython" / "profile_default"
    (profile / "startup").mkdir(parents=True)
    for name in ("startup/mine.py", "ipython_config.py", "ipython_kernel_config.py", "python.py"):
        (profile / name).write_text(code, "utf-8")
    monkeypatch.setenv("IPYTHONDIR", str(profile.parent))
    monkeypatch.setenv("PYTHONSTARTUP", str(profile / "python.py"))
    notebook = execution._template()
    notebook.cells[-1].source = (
        "kernel = get_ipython().kernel\n"
        "assert kernel.parent.curve_secretkey\n"
        "kernel.log.error('KeyboardInterrupt caught in kernel.')  # As a shutdown can make it say."
    )
    monkeypatch.setattr(execution, "_template", lambda: notebook)

    run = invcal_command("estimate", write(ROWS), "--report", "report.html")
    assert run.status == 0, run.err
    assert "Müller" in Path("report.html").read_text("utf-8")
    assert not Path("ran").exists()
    assert not capfd.readouterr().err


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
