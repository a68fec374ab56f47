"""The options that say how to read a file. They are the keywords of ``invcal.read``."""

from argparse import ArgumentParser

_COLUMNS = {
    "estimate": {
        "x": "concentrations",
        "y": "responses; repeat it for replicates",
        "sample": "names; repeat it to join several",
        "well": "wells; repeat it for a row and a column",
        "dilution": "dilution factors",
        "plate": "plates, each with its own curve",
        "analyte": 'substances, each with its own curve; or "columns", if each --y is one',
        "lab": "laboratories, fitted together",
        "role": "types, such as standard, unknown or QC",
        "reference": "readings to subtract, such as a second wavelength",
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
        "well": "wells; repeat it for a row and a column",
        "n": "group sizes",
        "blocks": "blocks; repeat it for several factors, as in a Latin square",
        "reference": "readings to subtract, such as a second wavelength",
    },
}
_REPEATED = ("y", "sample", "well", "blocks")


def add_file_options(parser: ArgumentParser, kind: str) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.add_argument("files", nargs="+", metavar="FILE", help="CSV, text, xlsx, xls or ods")
    add = parser.add_argument_group(
        "columns", 'Give a heading, a grid\'s number, or "none" to leave a column out.'
    ).add_argument
    for role, contents in _COLUMNS[kind].items():
        if role in _REPEATED:
            add(f"--{role}", action="append", metavar="HEADING", help=contents)
        else:
            add(f"--{role}", metavar="HEADING", help=contents)
    add("--ignore", action="append", metavar="HEADING", help="a column that is of no matter")
    _add_parts(parser, kind)
    if kind == "estimate":
        _add_bench(parser)


def _add_parts(parser: ArgumentParser, kind: str) -> None:
    add = parser.add_argument_group("which part of the file").add_argument
    add("--sheet", action="append", metavar="NAME", help="which sheet; may repeat")
    add("--table", action="append", type=int, metavar="N", help="which table; may repeat")
    if kind != "dose":
        add("--grid", action="append", type=int, metavar="N", help="which plate grid; may repeat")
        add("--layout", metavar="FILE", help="what each well holds: a file, a sheet or a grid")
    add("--where", action="append", metavar="HEADING=VALUE", help="keep only these rows")
    add("--exclude", action="append", metavar="WHAT", help='leave out a well, name or "row 7"')
    add("--hidden", choices=("use", "skip"), help="a workbook's hidden sheets, rows and columns")
    add("--fill-down", action="store_true", default=None, help="a nameless row joins the last")
    add("--decimal", choices=("point", "comma"), help="if the numbers do not settle it")
    add("--encoding", metavar="NAME", help="a code page, such as cp1251")


def _add_bench(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("standards, blanks and dilutions").add_argument
    add(
        "--standards",
        action="append",
        metavar="AMOUNTS",
        help="as in 100,50,25,0, the series 100/2, Blank=0 or A1:H2=100/2; may repeat",
    )
    add("--stock", type=float, metavar="AMOUNT", help="of the standards' stock, or the spikes'")
    add(
        "--standard-addition",
        action="store_true",
        default=None,
        help="--x was added to each sample",
    )
    add("--all-wells", action="store_true", default=None, help="wells not in the layout too")
    add("--blank", metavar="WHAT", help="subtract the mean of this name, or these wells")
    add("--dilution-as", choices=("factor", "fraction"), help="whether 0.5 halves or doubles")
    add("--dilution-in-name", action="store_true", default=None, help='as in "serum 1:100"')
