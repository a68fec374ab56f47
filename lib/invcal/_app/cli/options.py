"""The options of each command, with their help.

One that is not given stays None, so that its default is written once, in ``analyses``.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from ..._estimators.bioassay import binomial, design, parallel_logistic, spearman_karber
from ..._estimators.common import fieller
from ..._estimators.curves import effective_dose, logistic, model, request
from ..._estimators.curves.matrix_effects import VOLUMES
from ..._estimators.interlab.methods import METHODS as LAB_METHODS

Add = Callable[..., object]  # The add_argument of a group of options.
_WEIGHTS = ("auto", *model.FORMULAS)

_ESTIMATE = """A file has a row for each reading, with columns sample, concentration (empty for an
unknown) and response, and perhaps dilution, plate or lab. Or it has a plate grid.
"invcal inspect FILE" shows how a file is read.

examples, on the files that "invcal example" writes:
  invcal estimate line-simulated.csv --model auto --weights auto --format csv
  invcal estimate plate-simulated.txt --layout layout-simulated.csv --model 4pl --log-response
  invcal estimate laboratories-simulated.csv"""
_VALIDATE = """A file has a row for each reading, oldest run first, with columns run, role (standard
or control), concentration and response. Controls that share a run and a name in a column
sample are replicate readings, and give one result.

examples, on the files that "invcal example" writes:
  invcal validate validation-simulated.csv --tolerance 0.2 --report validation.html
  invcal validate runs-simulated.csv --model 4pl --control QC=1 --output validation.json
  invcal estimate today-simulated.csv --model 4pl --controls validation.json"""
_DOSE = """A file has a row for each group, with columns dose, n and responders, and perhaps
sample. With no column n, each row is a measured response, and each sample gets a logistic curve.
A dose of 0 marks controls.

examples, on the files that "invcal example" writes:
  invcal dose rotenone.csv --proportion 0.5 --proportion 0.9 --link logit
  invcal dose hamilton.csv --method spearman-karber --trim 0.05
  invcal dose mustard.csv --y dry_matter --sample herbicide --absolute"""
_POTENCY = """A file has a row for each response, with columns preparation, dose and response, and
perhaps block. With a column n, the responses are counts of responders.

examples, on the files that "invcal example" writes:
  invcal potency corticotrophin.csv --standard S --plot lines.png
  invcal potency hepatitis-b.csv --transform log --assigned-potency 20
  invcal potency mustard.csv --y dry_matter --sample herbicide --standard glyphosate --model 4pl"""
_INSPECT = """It takes the options of "invcal estimate" that say how to read a file.

examples, on the files that "invcal example" writes:
  invcal inspect line-simulated.csv
  invcal inspect plate-simulated.txt --layout layout-simulated.csv"""
_STUDY = """examples:
  invcal study --list
  invcal study jones-table1 --size quick
  invcal study jones-table4 --size paper --output table4.json

Run an interrupted study again, and it carries on from the last finished block."""

_COLUMNS = {
    "estimate": {
        "x": "concentrations",
        "y": "responses; repeat it for replicates",
        "sample": "names; repeat it to join several",
        "dilution": "dilution factors",
        "plate": "plates, each with its own curve",
        "analyte": 'substances, each with its own curve; or "columns", if each --y is one',
        "lab": "laboratories, fitted together",
        "role": "types, such as standard, unknown or QC",
        "per": "each sample's mass or volume, to divide its result by",
        "internal-standard": "an internal standard's readings, to divide each reading by",
        "x-uncertainty": "the concentrations' standard uncertainties",
        "y-uncertainty": "the responses' standard uncertainties, used as stated",
    },
    "dose": {
        "x": "doses",
        "y": "counts of responders, or measured responses; repeat it for replicates",
        "n": "group sizes",
        "sample": 'names, each with its own curve; or "columns", if each --y is one',
    },
    "potency": {
        "x": "doses",
        "y": "responses; repeat it for replicates",
        "sample": 'preparations; or "columns", if each --y is one',
        "n": "group sizes",
        "blocks": "blocks; repeat it for several factors, as in a Latin square",
        "series": "independent dilution series, so that the limits include the error of diluting",
    },
}


def estimate(parser: ArgumentParser) -> None:
    parser.epilog = _ESTIMATE
    add = parser.add_argument_group("the curve and its limits").add_argument
    _curve(add, ("for laboratories", LAB_METHODS))
    add("--adjust", choices=("bonferroni", "scheffe"), help="give simultaneous limits")
    add("--controls", action="append", metavar="FILE", help="a validation, or earlier results")
    add("--control", action="append", metavar="NAME=AMOUNT", help="a known sample in those results")
    add("--n-readings", type=int, metavar="M", help="each unknown's one value is a mean of M")
    _switch(add, "--ich-q2", "add ICH Q2's detection and quantitation limits")
    _switch(add, "--ich-m10", "judge a chromatographic run by ICH M10's criteria")
    _switch(add, "--combine-dilutions", "one result for each sample, from all its dilutions")
    add("--internal-window", metavar="LOW,HIGH", help="default: 0.7,1.3")
    add = parser.add_argument_group("standard additions given as volumes of --stock").add_argument
    add("--sample-volume", type=float, metavar="V", help="the volume that was spiked")
    add("--volume", choices=VOLUMES, help="made up to one volume, or growing with each spike")
    _files(parser, "estimate")


def validate(parser: ArgumentParser) -> None:
    parser.epilog = _VALIDATE
    add = parser.add_argument_group("the validation").add_argument
    add("--run", dest="plate", metavar="HEADING", help="the column of runs; the same as --plate")
    add("--control", action="append", metavar="NAME=AMOUNT", help="a QC sample's known amount")
    add("--tolerance", type=float, metavar="P", help="the largest relative error; default: 0.15")
    _switch(add, "--keep-failed", "keep failed runs in the figures")
    _curve(parser.add_argument_group("each run's curve and limits").add_argument)
    _files(parser, "estimate", ("table", "csv", "json"), "json, for --controls; csv or txt")


def dose(parser: ArgumentParser) -> None:
    parser.epilog = _DOSE
    add = parser.add_argument_group("the line and its limits").add_argument
    add("--proportion", type=float, action="append", metavar="P", help="default: 0.5; may repeat")
    _counts(add)
    methods = (*fieller.METHODS, spearman_karber.METHOD)
    _limits(add, methods, ("for measured responses", effective_dose.METHODS))
    add("--trim", type=float, metavar="P", help="for spearman-karber; default: the least possible")
    add = parser.add_argument_group("for measured responses").add_argument
    _switch(add, "--absolute", "measure the effect from the undosed response towards zero")
    add("--response", type=float, action="append", metavar="Y", help="the dose at Y; may repeat")
    add("--model", choices=list(logistic.PARAMETERS), help="default: 4pl")
    _fixed(add)
    add("--weights", choices=_WEIGHTS, help="for scatter that grows; default: none")
    _switch(add, "--log-response", "fit the curve on the log scale")
    _switch(add, "--robust", "limit the pull of an outlying response")
    _files(parser, "dose")


def potency(parser: ArgumentParser) -> None:
    parser.epilog = _POTENCY
    add = parser.add_argument_group("the lines and their limits").add_argument
    add("--standard", metavar="NAME", help="default: the one named S, std, standard or reference")
    add("--variance", choices=("replicates", "residual"), help="default: replicates, if any")
    add("--model", choices=("line", "slope-ratio", "4pl"), help="default: line, in log dose")
    _fixed(add)
    bounds = "for 4pl: judge parallelism by bounds on ratios, as in 0.8:1.25 or slope=0.8:1.25"
    add("--equivalence", action="append", metavar="LOW:HIGH", help=bounds)
    add("--transform", choices=list(design.TRANSFORMS), help="of the responses; default: none")
    _switch(add, "--omit-blanks", "for a slope ratio: fit the lines without dose 0")
    add("--assigned-potency", type=float, metavar="X", help="the standard's; multiplies results")
    add("--unit", metavar="TEXT", help="that potency's unit, such as IU/mg")
    _counts(add)
    _limits(add, fieller.METHODS, ("for 4pl", parallel_logistic.METHODS))
    _files(parser, "potency")


def inspect(parser: ArgumentParser) -> None:
    parser.epilog = _INSPECT
    _file_options(parser, "estimate")


def app(parser: ArgumentParser) -> None:
    parser.epilog = "examples:\n  invcal app\n  invcal app run.xlsx"
    parser.add_argument("file", nargs="?", type=Path, help="default: choose it on the page")
    _switch(parser.add_argument, "--no-browser", "only print the page's address")


def example(parser: ArgumentParser) -> None:
    parser.epilog = "examples:\n  invcal example\n  invcal example practice"
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: this one")


def study(parser: ArgumentParser) -> None:
    parser.epilog, add = _STUDY, parser.add_argument
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("name", nargs="?", help="the study")
    which.add_argument("--list", action="store_true", help="name and describe the studies")
    add("--size", choices=("quick", "reduced", "paper"), default="quick")
    add("--seed", type=int, help="by default, that of the recorded run")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="processes on this machine; by default, all")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--format", choices=("table", "csv", "json"), default="table")
    add("--output", type=Path, metavar="FILE", help="also save the JSON record")
    waiting = "where finished blocks wait until the study ends (default: %(default)s)"
    add("--checkpoint", type=Path, default=Path(".invcal-studies"), metavar="FOLDER", help=waiting)


def _curve(add: Add, *special: tuple[str, tuple[str, ...]]) -> None:
    add("--model", choices=[*model.PARAMETERS, "auto"], help="auto chooses; default: line")
    add("--weights", choices=_WEIGHTS, help="for scatter that grows; default: none")
    _switch(add, "--log-response", "fit a logistic curve, or a power law, on the log scale")
    _switch(add, "--log-amount", "a line or quadratic in log x, as for qPCR or an electrode")
    _switch(add, "--qpcr", "--log-amount, for responses that are Cq under another heading")
    _switch(add, "--robust", "limit the pull of an outlying standard")
    _fixed(add)
    _limits(add, (*fieller.METHODS, *request.BOOTSTRAP_METHODS), *special)
    variances = ("pooled", "standards", "lack-of-fit")
    add("--variance", choices=variances, help="default: pooled, or standards for a logistic curve")
    add("--n-resamples", type=int, metavar="N", help="for a bootstrap; for a curve, 2000")
    add("--seed", type=int, metavar="N", help="for a bootstrap; default: 0")


def _switch(add: Add, name: str, purpose: str) -> None:
    add(name, action="store_true", default=None, help=purpose)


def _fixed(add: Add) -> None:
    add("--fixed", action="append", metavar="NAME=X", help="of a logistic, as in D=0; may repeat")


def _limits(add: Add, methods: tuple[str, ...], *others: tuple[str, tuple[str, ...]]) -> None:
    listed = ", ".join(methods) + "".join(f"; {use}: {', '.join(own)}" for use, own in others)
    choices = list(dict.fromkeys([*methods, *(name for _, own in others for name in own)]))
    add("--method", choices=choices, metavar="NAME", help=f"{listed}; default: the first")
    add("--confidence-level", type=float, metavar="P", help="default: 0.95")


def _counts(add: Add) -> None:
    add("--link", choices=list(binomial.LINKS), help="for counts; default: probit")
    _switch(add, "--heterogeneity", "allow for counts that scatter more than binomial ones")
    add("--control-mortality", type=float, metavar="P", help="default: from the rows at dose 0")


def _files(
    parser: ArgumentParser,
    kind: str,
    formats: tuple[str, ...] = ("table", "csv", "excel-csv", "json"),
    endings: str = "csv, json, txt or xlsx",
) -> None:
    _file_options(parser, kind)
    add = parser.add_argument_group("for the next file of the same shape").add_argument
    add("--template", metavar="FILE.json", help="use the cells and options that it keeps")
    add("--save-template", type=Path, metavar="FILE.json", help="keep these cells and options")
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=formats, help="default: table, or as --output ends")
    add("--output", type=Path, metavar="FILE", help=f"write the results: {endings}")
    add("--report", type=Path, metavar="FILE.html", help="write a report")
    add("--notebook", type=Path, metavar="FILE.ipynb", help="keep the report's notebook")
    add("--plot", type=Path, metavar="FILE.png", help="write the figure, as png, svg or pdf")


def _file_options(parser: ArgumentParser, kind: str) -> None:
    """Those that say how to read a file. They are the keywords of ``invcal.read``."""
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.add_argument("files", nargs="+", metavar="FILE", help="CSV, text, xlsx, xls or ods")
    add: Add = parser.add_argument_group(
        "columns", 'Give a heading, a grid\'s number, or "none" to leave a column out.'
    ).add_argument
    for role, contents in _COLUMNS[kind].items():
        repeats = role in ("y", "sample", "blocks")
        add(f"--{role}", action="append" if repeats else None, metavar="HEADING", help=contents)
    add("--well", action="append", metavar="HEADING", help="wells; repeat it for row and column")
    add("--reference", metavar="HEADING", help="readings to subtract, such as a second wavelength")
    add("--ignore", action="append", metavar="HEADING", help="a column that can be ignored")

    add = parser.add_argument_group("which part of the file").add_argument
    forms = "read just these, as in response=B24:M31 or sample=A2:A; may repeat"
    add("--cells", action="append", metavar="ROLE=RANGE", help=forms)
    add("--sheet", action="append", metavar="NAME", help="which sheet; may repeat")
    add("--table", action="append", type=int, metavar="N", help="which table; may repeat")
    add("--grid", action="append", type=int, metavar="N", help="which plate grid; may repeat")
    add("--layout", metavar="FILE", help="what is in each well: a file, a sheet or a grid")
    add("--where", action="append", metavar="HEADING=VALUE", help="keep only these rows")
    forms = 'leave out a well, name, "row 7" or "cell C7"'
    add("--exclude", action="append", metavar="WHAT", help=forms)
    add("--hidden", choices=("use", "skip"), help="a workbook's hidden sheets, rows and columns")
    _switch(add, "--fill-down", "a nameless row joins the last")
    add("--decimal", choices=("point", "comma"), help="if the numbers do not settle it")
    add("--encoding", metavar="NAME", help="a code page, such as cp1251")
    if kind != "estimate":
        return

    add = parser.add_argument_group("standards, blanks and dilutions").add_argument
    forms = "as in 100,50,25,0, the series 100/2, Blank=0 or A1:H2=100/2; may repeat"
    add("--standards", action="append", metavar="AMOUNTS", help=forms)
    add("--stock", type=float, metavar="AMOUNT", help="of the standards' stock, or the spikes'")
    _switch(add, "--standard-addition", "--x was added to each sample")
    _switch(add, "--all-wells", "wells not in the layout too")
    add("--blank", metavar="WHAT", help="subtract the mean of this name, or these wells")
    add("--dilution-as", choices=("factor", "fraction"), help="whether 0.5 halves or doubles")
    _switch(add, "--dilution-in-name", 'as in "serum 1:100"')
