""":func:`read` is for users, and :func:`load` runs the reader's stages in order."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ..._estimators.common.require import InputError
from . import adjustments, doubts
from .assemble import FileReader, marks_for, open_file
from .choices import Choices
from .log import POINT, ReadLog, UnsettledError, one_unit, question_of
from .obey import check_obeyed
from .pointed import read_marked, with_typed
from .records import Part, as_plates, block_factors, concatenate, is_standard, with_names
from .vocabulary import UNCERTAINTIES

File = str | os.PathLike[str]
Names = str | Sequence[str] | None

_GROUPS = ("plate", "analyte", "lab", "blocks", "series")
ROLES = (*_GROUPS, "well", "sample", "dilution", "per", "x", "n", "y", "known")
_PUBLIC_NAMES = {
    "estimate": {"x": "concentration", "y": "response"},
    "dose": {"x": "dose", "y": "responders"},
    "potency": {"x": "dose", "y": "response", "sample": "preparation", "blocks": "block"},
}


@dataclass(frozen=True)
class Loaded:
    """What some files contain.

    ``readings`` has a column for each role that was found. ``source``, ``row`` and ``column`` are
    the address of each response's cell, counted from 0, and ``raw`` is its text. ``problem`` names
    the cell at fault where ``y`` is NaN, and ``turned`` says that the table lay on its side.
    """

    readings: pd.DataFrame
    unit: str
    log: ReadLog


def read(
    *files: File,
    kind: str = "estimate",
    x: str | None = None,
    y: Names = None,
    sample: Names = None,
    dilution: str | None = None,
    plate: str | None = None,
    lab: str | None = None,
    role: str | None = None,
    n: str | None = None,
    blocks: Names = None,
    layout: File | None = None,
    sheet: Names = None,
    grid: int | Sequence[int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    well: Names = None,
    analyte: str | None = None,
    reference: str | None = None,
    per: str | None = None,
    table: int | Sequence[int] | None = None,
    where: Names = None,
    ignore: Names = None,
    exclude: Names = None,
    hidden: str | None = None,
    fill_down: bool = False,
    all_wells: bool = False,
    standards: Names = None,
    stock: float | None = None,
    blank: str | None = None,
    dilution_as: str | None = None,
    dilution_in_name: bool = False,
    internal_standard: str | None = None,
    standard_addition: bool = False,
    x_uncertainty: str | None = None,
    y_uncertainty: str | None = None,
    series: str | None = None,
    cells: Mapping[str, Names] | Names = None,
) -> pd.DataFrame:
    """Read tables or plate grids from text, xlsx, xls or ods files, as the commands do.

    Each keyword is the option of the same name, which the book's page "The command line" explains,
    and messages call it by that name. Where an option may be repeated, give a list.

    Parameters
    ----------
    *files : path
        One file, or several, such as one of standards and one of unknowns.
    kind : {"estimate", "dose", "potency"}
        The command that the table is for, which decides the headings to look for.
    x, y, sample, dilution, plate, lab, role, n, blocks, series, well, analyte : str, optional
        A column's heading or letter (``"column C"``), or ``"none"`` to leave it out. ``y`` may
        list replicates, ``sample`` or ``well`` the parts of a name, and ``blocks`` its factors.
    reference, internal_standard, per, x_uncertainty, y_uncertainty : str, optional
        Likewise: a column to subtract from each reading, one to divide it by, each sample's mass
        or volume, and standard uncertainties.
    cells : mapping or list of str, optional
        The cells to read, in place of any search, as in ``{"response": "G5:G", "sample": "B5:B"}``.
        A role may have a list of ranges. ``"G7:G8=Liver"`` gives the readings there that value.
    layout : path, optional
        What is in each well of a plate: a file, or a sheet of the same workbook.
    sheet, grid, table, where, ignore, exclude, hidden, decimal, encoding : optional
        Which part of the files to read, and how, as in ``where="Cycle=2"`` or ``exclude="B3"``.
    standards, stock, all_wells, fill_down, dilution_as, dilution_in_name : optional
        What the files leave unsaid, as in ``standards="100,50,25,0"`` or ``fill_down=True``.
    blank : str, optional
        The name or wells of a blank, whose mean is subtracted. Its error is then common to all
        readings: fit a model with an intercept, and take no logarithm or weights from them.
    standard_addition : bool
        Whether each row is a spiked portion of a sample. ``concentration`` is then the addition
        as written; give ``stock`` and ``blank`` to :func:`standard_addition` instead.

    Returns
    -------
    DataFrame
        A row for each reading. For ``"estimate"`` it has ``sample``, ``concentration`` (NaN for
        an unknown) and ``response``; for ``"dose"``, ``sample``, ``dose``, and either ``n`` and
        ``responders`` or ``response``; for ``"potency"``, ``preparation``, ``dose`` and
        ``response``. Other roles come under their own names if the files have them, blocks as
        ``block`` (or ``block_1``, ``block_2``), and a QC sample's concentration as ``known``.
        A reading that is not a number is NaN, and ``problem`` names its cell. ``.attrs`` has the
        ``"unit"`` of concentration or dose, and ``"notes"`` on what was assumed or not used.

    Raises
    ------
    InputError
        If a file cannot be opened or has no table or grid of readings, if a concentration, dose or
        dilution is not a number, or if only an option can say which cells are meant.

    Warns
    -----
    UserWarning
        For each thing in the file that may change the answer, with the option that settles it.

    Examples
    --------
    >>> import invcal, pathlib, tempfile
    >>> rows = ["Name;Conc (mg/L);Absorbance", "Std;0;0,01", "Std;2,5;0,52", "River;;0,33"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.csv")
    ...     _ = path.write_text("\\n".join(rows))
    ...     readings = invcal.read(path)
    >>> readings[["sample", "concentration", "response"]]
      sample  concentration  response
    0    Std            0.0      0.01
    1    Std            2.5      0.52
    2  River            NaN      0.33
    >>> readings.attrs["unit"]
    'mg/L'
    """
    options = {name: value for name, value in locals().items() if name not in ("files", "kind")}
    if standard_addition and blank:
        raise InputError("Give the blank's readings to standard_addition, which counts its error.")
    loaded = load(files, kind, **options)
    for doubt in loaded.log.doubts:
        warnings.warn(doubt, stacklevel=2)
    columns = [name for name in (*ROLES, *UNCERTAINTIES) if name in loaded.readings]
    frame = loaded.readings[[*columns, "problem"]].rename(columns=_PUBLIC_NAMES[kind])
    if len(factors := block_factors(loaded.readings)) > 1:
        numbered = {f"block_{n}": own for n, own in enumerate(factors.values(), start=1)}
        frame = frame.drop(columns="block").assign(**numbered)
    if kind == "dose" and "n" not in frame:
        frame = frame.rename(columns={"responders": "response"})
    frame.attrs = {"unit": loaded.unit, "notes": [*loaded.log.doubts, *loaded.log.notes]}
    return frame


def load(files: Sequence[File], kind: str, log: ReadLog | None = None, **options: object) -> Loaded:
    """Run the reader's stages. The ``options`` are the keywords of :func:`read`.

    ``log`` is filled as the reading goes, so it says how far a refused one got.
    """
    choices, log = Choices.of(kind, options), log or ReadLog()
    log.given, log.lacking = options, choices.lacking
    paths = _paths(files)
    parts = [part for path in paths for part in _parts(path, paths, choices, log)]
    if choices.cells:
        parts = with_typed(parts, choices, log)
    check_obeyed(parts, choices, log)
    table = concatenate(parts, kind, log)
    if kind == "estimate":
        table = _with_amounts(table, choices, log)
        table = table if choices.vocabulary.declines("plate") else as_plates(table, parts, log)
    else:
        table = adjustments.as_doses(table, kind, log)
    table = with_names(table, kind, log)
    if "internal_standard" in table:
        log.methods.append("Each reading was divided by that of its internal standard.")
    table = adjustments.without_excluded(table, choices.exclude, log)
    if choices.blank and not choices.standard_addition:
        table = adjustments.subtract_blank(table, choices.blank, log)
    if "reference" in table:
        log.methods.append("Each reading's reference reading was subtracted from it.")
    table = adjustments.with_masses(table, choices, log) if "per" in table else table
    if kind != "estimate":
        doubts.check_undosed(table, log)
    log.read.append(_summary(table, choices))
    in_volumes = choices.standard_addition and choices.stock  # Their unit is not the answer's.
    units = (part.unit for part in parts if part.unit and part.standards and not in_volumes)
    return Loaded(table, one_unit(units), log)


def _paths(files: Sequence[File]) -> list[str]:
    if not files or not all(isinstance(file, str | os.PathLike) for file in files):
        raise InputError("Give the path of one or more files, each as its own argument.")
    paths = [os.fspath(file) for file in files]
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise InputError("One file is given twice, which would count each of its readings twice.")
    return paths


def _parts(path: str, paths: list[str], choices: Choices, log: ReadLog) -> list[Part]:
    if choices.points:
        marks = marks_for(path, paths, choices.cells)
        return [read_marked(open_file(path, "y", choices, log), marks, choices, log)]
    try:
        return FileReader(path, choices, log).parts()
    except InputError as error:
        if path not in (sheet.file for sheet in log.sheets.values()):
            raise  # It has no cells to point at.
        raise UnsettledError(f"{error}{POINT}", question_of(error)) from None


def _with_amounts(table: pd.DataFrame, choices: Choices, log: ReadLog) -> pd.DataFrame:
    """Settle each reading's concentration and dilution."""
    if choices.standards and "known" in table and doubts.fit_to_rounding(table):
        log.note("The controls' concentrations seem to be computed too, so they were not judged.")
        table = table.drop(columns="known")
    table = adjustments.with_standards(table, choices, log)
    if choices.standard_addition:
        table = adjustments.as_additions(table, choices, log)
        return adjustments.settle_dilutions(table, choices, log)
    table = adjustments.settle_dilutions(table, choices, log)
    table = adjustments.with_stock(table, choices.stock, log) if choices.stock else table
    doubts.check_standards(table, choices, log)
    return table


def _summary(table: pd.DataFrame, choices: Choices) -> str:
    read = table[table.y.notna()]
    if choices.standard_addition:
        spiked = read[read.x.notna()]
        return (
            f"{len(spiked):,} readings of {spiked['sample'].nunique():,} sample(s), with additions "
            f"from {spiked.x.min():g} to {spiked.x.max():g}."
        )
    if choices.kind != "estimate":
        return f"{len(read):,} responses at {read.x.nunique():,} doses."
    standards, unknowns = read[is_standard(read)], read[~is_standard(read)]
    span = f", from {standards.x.min():g} to {standards.x.max():g}" if len(standards) else ""
    samples = f"{len(unknowns):,} readings from {unknowns['sample'].nunique():,} sample(s)"
    return (
        f"{len(standards):,} readings of standards at {standards.x.nunique():,} "
        f"concentrations{span}, and {samples if len(unknowns) else 'none of unknowns'}."
    )
