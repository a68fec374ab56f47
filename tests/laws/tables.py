"""A calibration run as a table, for ``invcal estimate``."""

import math
import re
from statistics import fmean

from . import answers
from .case import TITLES, Result, harmless_columns, merged_cells, rounded, shuffled_columns
from .files import ERRORS, UNCOMPUTED, WORKBOOKS

SERIES = ((1, 2, 5, 10, 20), (200, 150, 100, 50, 25), (2.5, 5, 10, 20, 40, 80), (80, 40, 20, 10, 5))
NAMES = (("Pond", "Brook", "Weir"), ("River 1", "Lake 1", "Well 7"), ("Müller", "007", "lot 4 b"))
MODELS = ("", "", "", "--model origin", "--model quadratic", "--weights 1/x^2")


def simulate(case, models=MODELS):
    """Standards, two samples within their range, and one that is often too low to quantify."""
    case.model, case.levels = case.pick(*models), case.pick(*SERIES)
    case.slope, case.replicates = case.pick(0.012, 9.7, 1030), case.pick(1, 2, 2, 3)
    if case.model:
        case.tell(*case.model.split(), forget=0.3 if case.model == "--log-amount" else 0)
    if case.chance(0.2):
        case.tell(*case.pick(("--method", "wald"), ("--confidence-level", 0.9)))
    stem = case.pick("Std{}", "Cal {}", "Standard {}", "S{}")
    for number, x in enumerate(case.levels, start=1):
        add(case, stem.format(number), "standard", x, x=x)
    fractions = case.rng.uniform(0.3, 0.5), case.rng.uniform(0.6, 0.9), case.pick(0.004, 0.02, 0.2)
    for name, fraction in zip(case.pick(*NAMES), fractions, strict=True):
        add(case, name, "unknown", fraction * max(case.levels))


def add(case, name, role, amount, **cells):
    for _ in range(case.replicates):
        if case.model == "--log-amount":
            y = case.rng.gauss(35 - 3.3 * math.log10(amount), 0.05)
        else:
            y = case.slope * (amount + max(case.levels) * case.rng.gauss(0.012, 0.003))
        case.rows.append({"name": name, "role": role, "y": rounded(y), **cells})


def having(case, role):
    return [row for row in case.rows if row["role"] == role]


def solve(case):
    """Each curve's results, from the rows that are not left out."""
    rows = [row for row in case.rows if not row.get("left out")]
    for curve in dict.fromkeys(row.get("curve") for row in rows):
        own = [row for row in rows if row.get("curve") == curve]
        standards = [row for row in own if row["role"] == "standard"]
        for name in dict.fromkeys(row["name"] for row in own if row["role"] != "standard"):
            readings = [row for row in own if row["name"] == name and row["role"] != "standard"]
            first, responses = readings[0], [row["y"] for row in readings]
            factor = first.get("dilution", 1) / first.get("mass", 1)
            found = [
                factor * answers.concentration(standards, y, case.model)
                for y in (fmean(responses), *responses)
            ]
            if first["role"] == "unknown":
                case.truth.append(Result(name, found[0]))
            else:  # Its readings may be judged together, or each alone.
                stated = first["role"] == "control" and "x" in case.matters  # Not computed.
                known = first["x"] if stated else None
                case.truth += [Result(None, estimate, known) for estimate in found]


def types(case):
    if "type" not in case.headings:
        standard = case.pick("Standard", "STD", "Calibration Standard", "standard")
        words = {"standard": standard, "unknown": case.pick("Unknown", "Sample")}
        heading = case.pick("Type", "Sample Type", "role")
        case.column("type", heading, lambda row: words[row["role"]], matters=True)


def controls(case):
    """Rows that have an amount and are no standards. They read high, so a fit to them shows."""
    types(case)
    role, word = case.pick(
        *(("control", word) for word in ("QC", "Control", "Check Standard", "Quality Control")),
        *(("spike", word) for word in ("Spiked", "Spike")),
        *(("strange", word) for word in ("POS", "SST", "Kontrolle", "Recal", "LFB", "Std Addn")),
    )
    name, x = case.pick("Mid", "K 1"), case.levels[2]
    add(case, name, role, x * case.pick(1.05, 1.3), x=x, type=word)
    case.named.append(f"{name}|{word}")
    case.mark(f"{role} rows", sound=role != "strange")


def dilutions(case):
    factors = {row["name"]: case.pick(2, 10, 50) for row in having(case, "unknown")}
    heading = case.pick("Dilution", "dilution", "Dilution factor", "DF")
    case.column("dilution", heading, lambda row: factors.get(row["name"], 1), matters=True)
    case.known["--dilution"] = [("--dilution", heading)]
    if heading == "DF":
        case.tell("--dilution", heading, forget=0.3)
    if form := case.pick("", "", "1:{}", "1/{}", "{}x"):
        for row in case.rows:
            row["dilution shown"] = form.format(row["dilution"])
    case.mark("dilutions")


def masses(case):
    grams = {row["name"]: case.pick(0.51, 1.98) for row in having(case, "unknown")}
    case.column("mass", "Mass (g)", lambda row: grams.get(row["name"], 1), matters=True)
    case.tell("--per", "Mass (g)", forget=0.3)
    case.mark("masses")


def second_curve(case):
    """The same names again, for another analyte, plate or day, with another slope."""
    heading, option, first, second = case.pick(
        ("Analyte", "--analyte", "nitrate", "silicate"),
        ("Assay", "--analyte", "IL 6", "TNF"),
        ("Plate", "--plate", "P1", "P2"),
        ("Day", "--plate", "Mon", "Tue"),
        ("Detector", "--analyte", "front", "back"),
    )
    case.column("curve", heading, lambda row: first, matters=True)
    for row in list(case.rows):
        gain = case.rng.gauss(1.1 if row["role"] == "unknown" else 1.2, 0.004)
        case.rows.append(row | {"curve": second, "y": rounded(row["y"] * gain)})
    case.accepts |= {("--plate", heading), ("--analyte", heading)}
    if case.chance(0.4):
        case.tell("--where", f"{heading}={first}")
        for row in case.rows:
            row["left out"] = row["curve"] == second
    elif heading != "Plate":
        case.tell(option, heading, forget=0.5)
    case.mark(f"two of {heading}")


def internal_standard(case):
    if case.model == "--log-amount":
        return
    case.column("is", "IS Area", lambda row: round(case.rng.gauss(1000, 70)), matters=True)
    case.column("area", "Area", lambda row: rounded(row["y"] * row["is"]))
    if case.chance(0.5):  # The instrument has divided already.
        case.headings["y"] = case.pick("Response", "Area Ratio")
        case.tell("--y", case.headings["y"])
        case.accepts.add(("--internal-standard", "IS Area"))  # It is one, after all.
        case.matters.remove("is")
        case.mark("ratio beside its areas")
    else:
        case.headings["y"] = case.headings.pop("area")
        case.tell("--y", "Area")
        for row in case.rows:
            row["y shown"], row["y"] = row["area"], row["area"] / row["is"]
        case.tell("--internal-standard", "IS Area", forget=0.4)
        case.mark("internal standard")


def other_readings(case):
    """A column that the author does not want, perhaps under a heading that is more usual."""
    if "is" in case.headings or case.model == "--log-amount":
        return
    case.headings["y"], other = case.pick(
        ("Cd 111 (cps)", "Y 89 (cps)"), ("Cd 111 (cps)", "U 238 (cps)"), ("Height", "Area")
    )
    case.column("other", other, lambda row: rounded(row["y"] * case.rng.gauss(3, 0.2)))
    case.tell("--y", case.headings["y"])
    case.mark(f"beside {other}")


def computed_amounts(case):
    """The instrument's own results, beside the standards' true amounts or in their place."""
    if case.model or "curve" in case.headings:
        return
    standards = having(case, "standard")

    def found(row):
        return rounded(answers.concentration(standards, row["y"], case.model))

    if case.chance(0.5):
        case.column("found", case.pick("Calc. Conc", "Calculated Amount", "Result"), found)
        case.mark("computed column", sound=False)
    else:
        types(case)
        for row in case.rows:
            row["x shown"] = found(row)
        case.matters.remove("x")
        case.drop("--x")
        case.amounts = {row["name"]: row["x"] for row in standards}
        case.tell("--standards", ",".join(map(str, case.levels)), forget=1)
        case.mark("computed amounts only", sound=False)


def amounts_by_option(case):
    if case.amounts or any(row["role"] not in ("standard", "unknown") for row in case.rows):
        return
    del case.headings["x"]
    case.drop("--x")
    if case.levels[0] == 200:
        for row in having(case, "standard"):
            row["name"] = f"STD{row['x']}"
        case.mark("amounts in names", sound=False)
    case.amounts = {row["name"]: row["x"] for row in having(case, "standard")}
    series = "80/2" if case.levels[0] == 80 else ",".join(map(str, case.levels))
    case.tell("--standards", series, forget=0.3)
    case.mark("amounts by option")


def excluded(case):
    name = having(case, "unknown")[0]["name"]
    for row in case.rows:
        row["left out"] = row.get("left out") or row["name"] == name
    case.tell("--exclude", name)
    case.mark("excluded")


def error_cell(case):
    error = case.pick(*ERRORS, *([UNCOMPUTED] if case.kind in ("xlsx", "ods") else []))
    key = case.pick(*(key for key in ("dilution", "x", "y") if key in case.headings))
    key = "dilution" if "dilution" in case.headings and case.chance(0.7) else key
    rows = [row for row in case.rows if not row.get("left out")]
    if key == "dilution":
        name = [row for row in rows if row["role"] == "unknown"][-1]["name"]
        for row in rows:
            if row["name"] == name:
                row["dilution shown"] = error
    else:  # The run may go on without this standard, if the notes say so.
        rows[0].update({f"{key} shown": error, "left out": key == "y", "role": "lost"})
        case.named.append(f"{re.escape(error)}|error|formula|left out")
    case.mark(f"error in {key}", sound=False)


def long(case):
    rows = case.table(case.rows)
    footer = case.pick([], [], [[], ["Printed by JD"]])
    case.files["run"]["Data"] = [*case.pick(*TITLES), *rows, *footer]


def by_letter(case):
    """Columns named by letter. With no headings, only these three can be understood."""
    options = {"name": "--sample", "x": "--x", "y": "--y"}
    for key in [key for key in options if key in case.headings and options[key] in case.known]:
        case.tell(options[key], case.letter(key))
    rows = case.table(case.rows)
    where = [words[1] for words in case.given if words[0] == "--where"]
    if where:
        case.tell("--where", f"{case.letter('curve')}={where[0].split('=')[1]}")
    bare = set(case.headings) <= {*options, *(["curve"] if where else [])} and case.chance(0.7)
    case.files["run"]["Data"] = rows[1:] if bare else rows
    case.mark("no headings" if bare else "by letter")


def on_its_side(case):
    if "merged cells" in case.traits or len(case.headings) > 4:
        return long(case)
    case.files["run"]["Data"] = [list(row) for row in zip(*case.table(case.rows), strict=True)]
    case.mark("on its side")


def wide(case):
    """Replicates side by side."""
    per_reading = {"is", "other", "found"} & set(case.headings)
    damaged = any(re.match("error|merged|computed|harmless", trait) for trait in case.traits)
    if case.replicates == 1 or per_reading or damaged or case.model == "--log-amount":
        return long(case)
    stem, rows = case.headings.pop("y"), case.rows[:: case.replicates]
    for i in range(case.replicates):
        case.headings[i] = f"{stem} {i + 1}"
        case.matters.add(i)
        for row, replicate in zip(rows, case.rows[i :: case.replicates], strict=True):
            row[i] = replicate["y"]
    headings = [case.headings[i] for i in range(case.replicates)]
    case.known["--y"] = [("--y", heading) for heading in headings]
    if ("--y", stem) in case.given:
        case.tell("--y", *headings)
    case.files["run"]["Data"] = case.table(rows)
    case.mark("wide")


def two_tables(case):
    """The standards, and the rest: on one sheet, on two, or in two files."""
    standards = having(case, "lost") + having(case, "standard")
    rest = [row for row in case.rows if row not in standards]
    case.files["run"]["Standards"] = case.table(standards)
    shuffled_columns(case)
    place = case.pick("below", "sheet", "file")
    if place == "below":
        case.files["run"]["Standards"] += [[], *case.table(rest)]
    else:
        case.files.setdefault("run" if place == "sheet" else "more", {})["Rest"] = case.table(rest)
    if place == "sheet" and case.kind in WORKBOOKS:
        case.known["--sheet"] = [("--sheet", "Standards"), ("--sheet", "Rest")]
    case.mark(f"second table ({place})")


def foreign_table(case):
    """Other samples, in a table that lacks the column which the author named."""
    other = [[case.headings["name"], "La 139 (cps)", "Y 89 (cps)"], ["Basalt", 52.1, 7.3]]
    case.files["run"]["Data"] = [*case.table(case.rows), [], *other, ["Shale", 81.4, 4.5]]
    case.known["--table"] = [("--table", "1")]
    case.mark("foreign table", sound=False)


def two_compounds(case):
    """Two columns of one heading, which only the titles above them tell apart."""
    if list(case.headings) != ["name", "x", "y"] or not case.sound or case.model:
        return long(case)
    case.headings["y"], first = "Area", len(case.truth)
    case.column("beta", "Area", lambda row: rounded(row["y"] * case.rng.gauss(1.1, 0.02)))
    case.files["run"]["Data"] = [["", "", "Alpha", "Beta"], *case.table(case.rows)]
    case.tell("--y", "column C", forget=0.7)
    case.rows = [row | {"y": row["beta"]} for row in case.rows]
    solve(case)
    case.truth[first:] = [result._replace(name=None) for result in case.truth[first:]]
    case.mark("two compounds")


def dilutions_apart(case):
    """The dilutions are in a block of their own, which names the samples."""
    if "merged cells" in case.traits:
        return long(case)
    samples = {row["name"]: row for row in having(case, "unknown")}
    block = case.table(samples.values(), ["name", "dilution"])
    block[0] = case.pick(["label", "dil"], ["Sample", "Dilution"])
    del case.headings["dilution"]
    case.drop("--dilution")
    case.files["run"] = {"Data": case.table(case.rows), "Prep": block}
    case.mark("dilutions apart", sound=False)


def build(case):
    simulate(case, (*MODELS, "--log-amount"))
    case.heading("name", "--sample", ("sample", "Name", "Sample Name"), ("Probe", "Injection"))
    usual = ("concentration", "Conc", "Amount", "Conc (mg/L)")
    case.heading("x", "--x", usual, ("Gehalt", "Nominal"), forget=0.3)
    if case.model == "--log-amount":
        case.heading("y", "--y", ("Cq", "Ct"), ("Cq",))
    else:
        usual = ("response", "Area", "OD", "Absorbance", "Signal (mV)")
        case.heading("y", "--y", usual, ("FI", "Raw value", "Messwert"), forget=0.3)
    case.distract(
        *(controls, types, dilutions, masses, second_curve, internal_standard),
        *(other_readings, computed_amounts, amounts_by_option, harmless_columns, excluded),
    )
    if case.chance(0.15):
        error_cell(case)
    elif case.kind in WORKBOOKS and case.chance(0.25):
        merged_cells(case)
    if case.chance(0.3):
        shuffled_columns(case)
    solve(case)
    if case.headings["y"] == "Cd 111 (cps)" and case.chance(0.4):
        foreign_table(case)
    elif "dilution" in case.headings and case.chance(0.2):
        dilutions_apart(case)
    else:
        case.pick(long, long, by_letter, on_its_side, wide, two_tables, two_compounds)(case)
