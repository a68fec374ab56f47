"""A validation as a table, as JSON to keep, as a picture and as a report's sections."""

import io
import json
from collections.abc import Iterator
from pathlib import PurePath

from ..._version import __version__
from ..analyses.outcome import Fitting
from ..analyses.validation import Validated
from ..reader.history import FORMAT
from . import markup
from .exact import valid_json
from .markup import element
from .readable import Rows, aligned, sections

_PROFILE = (
    "Each QC result's error, the bias, and the limits within which the error of one result in a "
    "new run should fall. The method meets the tolerance where they lie between the dashed lines."
)
_TERMS = {
    "Bias": "The mean error.",
    "Repeatability": "The standard deviation of results within one run.",
    "Intermediate precision": "The standard deviation of results from different runs.",
}


def _level_rows(found: Validated) -> Rows:
    def percent(share: float, form: str = ".1f") -> str:
        return "" if share != share else format(100 * share, form)

    level = f"level ({found.unit})" if found.unit else "level"
    limits = f"{100 * found.validation.confidence_level:g}% profile, %"
    rows = [[level, "runs", "n", "bias %", "repeatability %", "intermediate %", limits]]
    for row in found.validation.to_frame().to_dict("records"):
        spreads = (percent(row[name]) for name in ("repeatability", "intermediate_precision"))
        profile = f"{percent(row['low'], '+.1f')} to {percent(row['high'], '+.1f')}"
        counts = f"{row['level']:.6g}", str(row["runs"]), str(row["n"])
        rows.append([*counts, percent(row["bias"], "+.1f"), *spreads, profile])
    return rows


def table(found: Validated) -> str:
    return "\n".join(aligned(_level_rows(found), range(7))) + "\n"


def csv(found: Validated) -> str:
    return found.validation.to_frame().to_csv(index=False, lineterminator="\n")


def as_json(found: Validated) -> str:
    validation, log = found.validation, found.loaded.log
    record = {
        "format": FORMAT,
        "version": __version__,
        "command": found.command,
        "inputs": [{"file": f, "sha256": digest} for f, digest in log.checksums.items()],
        "options": found.options,
        "stated_uncertainties": found.rests_on_stated_uncertainties,
        "confidence_level": validation.confidence_level,
        "unit": found.unit,
        "tolerance": found.tolerance,
        "valid_range": validation.valid_range(found.tolerance),
        "flags": validation.flags,
        "failed": validation.failed,
        "set_aside": validation.set_aside,
        "levels": validation.to_frame().to_dict("records"),
        "advice": list(found.warnings()),
        "read": log.read,
        "doubts": log.doubts,
        "notes": found.notes,
        "results": found.qc.to_dict("records"),
    }
    return json.dumps(valid_json(record), indent=1, allow_nan=False) + "\n"


def remarks(found: Validated) -> str:
    parts = {
        "Doubts": found.loaded.log.doubts,
        "Findings": found.findings(),
        "Advice on the curves": list(found.warnings()),
        "Read": found.loaded.log.read,
        "Notes": found.notes,
    }
    return "\n".join(sections(parts)) + "\n"


def picture(found: Validated, form: str = "png") -> bytes:
    import matplotlib as mpl  # A table alone should not wait for it.
    from matplotlib.figure import Figure

    from ...plot import accuracy_profile
    from .figures import LOOK

    with mpl.rc_context(LOOK):
        figure, image = Figure(figsize=(6.4, 4.6), layout="constrained"), io.BytesIO()
        ax = accuracy_profile(found.validation, found.tolerance, ax=figure.add_subplot())
        unit = f" ({found.unit})" if found.unit else ""
        ax.set_xlabel(f"Known concentration{unit}", parse_math=False)
        figure.savefig(image, format=form, dpi=150)
    return image.getvalue()


def results_section(found: Validated, changed: bool) -> Iterator[str]:
    yield element("h1", f"Validation from {', '.join(PurePath(f).name for f in found.files)}")
    if changed:
        yield element("p", "The input has changed since this notebook was made.", "warning")
    verdict, *faults = found.findings()
    yield element("h2", "Results") + element("p", verdict)
    for warning in (*found.loaded.log.doubts, *faults, *found.warnings()):
        yield element("p", warning, "warning")
    yield markup.table(_level_rows(found), range(7)) + markup.terms(_TERMS.items())
    alt = "Relative errors against the known concentration, in a band, with the tolerance dashed."
    yield markup.image(picture(found), _PROFILE, alt)
    yield element("h3", "What was read") + markup.bullets(found.loaded.log.read)
    if notes := found.notes:
        yield element("h3", "Notes on the file") + markup.bullets(notes)


def runs_section(found: Validated) -> Iterator[str]:
    recovery = (100 * found.qc.estimate / found.qc.known).groupby(found.qc.run)
    spans = recovery.agg(lambda own: f"{own.min():.1f} to {own.max():.1f}")
    marks = dict.fromkeys(found.validation.failed, "failed, and kept")
    marks |= dict.fromkeys(found.validation.set_aside, "failed, and set aside")

    def row(fitting: Fitting) -> list[str]:
        warned = (name for name, check in fitting.checks.items() if check.status == "warning")
        # Each run's own check of its QC samples knows nothing of the validation's tolerance.
        about_curve = [name for name in warned if name != "QC samples"]
        return [
            fitting.name,
            *(f"{value:.4g}" for value in fitting.parameters.values()),
            spans.get(fitting.name, ""),
            "; ".join(filter(None, [marks.get(fitting.name), *about_curve])),
        ]

    fittings = found.outcome.fittings
    # A model that is chosen from the data may differ between runs.
    alike = len({tuple(fitting.parameters) for fitting in fittings}) == 1
    headings = ["run", *fittings[0].parameters, "QC recoveries %", "warnings"]
    rows = [own if alike else [own[0], *own[-2:]] for own in (headings, *map(row, fittings))]
    yield element("h2", "The runs") + markup.table(rows, range(1, len(rows[0]) - 1))
