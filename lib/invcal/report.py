"""What a report's notebook calls, so that a kept notebook can be run again."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ._app.analyses.run import Validated, analyse
from ._app.output import page, sections
from ._estimators.common import require

__all__ = ["Report"]


class Report:
    """Run one of the commands, and show its report a section at a time.

    Parameters
    ----------
    command : {"estimate", "validate", "dose", "potency"}
    files : list of str
        The files to read.
    options : mapping, optional
        The command's options under their Python names, such as ``{"model": "4pl"}``. One that is
        None, False or an empty list counts as not given.
    checksums : list of str, optional
        The inputs' SHA-256 checksums at the first run. The report says if they have changed.

    Raises
    ------
    InputError
        If the command would refuse the files or the options.
    """

    def __init__(
        self,
        command: str,
        files: Sequence[str],
        options: Mapping[str, object] | None = None,
        checksums: Sequence[str] = (),
    ) -> None:
        self._run = analyse(command, [files] if isinstance(files, str) else files, options or {})
        sections.check_size(self._run)
        now = list(self._run.loaded.log.checksums.values())
        self._changed = bool(checksums) and list(checksums) != now

    def to_frame(self) -> pd.DataFrame:
        """The results, in the columns of ``--format csv``."""
        if isinstance(self._run, Validated):
            return self._run.validation.to_frame()
        return self._run.results.to_frame()

    def show(self, section: str) -> None:
        """Display ``"results"``, ``"fits"``, ``"methods"`` or ``"record"`` in a notebook."""
        from IPython.display import display

        require.choice(section, "section", sections.PARTS)
        display(page.as_display(section, page.as_html(self._run, section, self._changed)), raw=True)
