"""Counts or measured responses, for ``invcal dose`` and ``invcal potency``."""

import math
from statistics import NormalDist

from . import answers, plates
from .case import TITLES, Result, harmless_columns, merged_cells, rounded, shuffled_columns
from .files import ERRORS

GROUPS = (("parent", "resistant"), ("drug A", "drug B"), ("lab", "field"))


def simulate(case, counts):
    """Two groups, of which the second needs a larger dose."""
    if counts or case.command == "potency":
        case.levels = (1 / 1600, 1 / 800, 1 / 400, 1 / 200, 1 / 100)
        case.levels = case.pick(case.levels, (1, 2, 4, 8, 16))
    else:
        case.levels = (1, 3, 10, 30, 100, 300, 1000, 3000)
    names = case.pick(*GROUPS) if case.command == "dose" else ("S", case.pick("T", "Lot 7"))
    case.replicates = 1 if counts else case.pick(2, 3)
    centre = math.sqrt(case.levels[0] * case.levels[-1])
    for name, shift in zip(names, (0.7, case.rng.uniform(1.3, 1.8)), strict=True):
        for x in case.levels:
            for _ in range(case.replicates):
                row, z = {"name": name, "x": x}, math.log(x / centre / shift)
                if counts:
                    dead = sum(case.chance(NormalDist().cdf(z)) for _ in range(60))
                    row |= {"n": 60, "y": dead}
                elif case.command == "potency":
                    row["y"] = rounded(case.rng.gauss(1.5 + 0.4 * z, 0.02))
                else:
                    mean = answers.logistic(x, 100, 1.2, centre * shift, 8)
                    row["y"] = rounded(case.rng.gauss(mean, 1.5))
                case.rows.append(row)
    return names


def solve(case, names):
    case.tolerance = 5e-4  # Both fits are iterative.
    for time in dict.fromkeys(row.get("time") for row in case.rows):
        rows = [row for row in case.rows if row.get("time") == time]
        if case.command == "potency":
            found = {names[1]: answers.potency(rows, names[1])}
        else:
            own = {name: [row for row in rows if row["name"] in (name, "DMSO")] for name in names}
            found = {name: answers.median_dose(own[name]) for name in names}
        if time != "48 h":
            case.truth += [Result(name, estimate) for name, estimate in found.items()]
        elif "no --where" in case.traits:
            case.truth += [Result(None, estimate) for estimate in found.values()]


def other_doses(case):
    """Doses written as ratios, as dilutions, as logarithms, or in two units."""
    fractions = case.levels[0] < 1
    form = case.pick("ratio", "dilution", "log") if fractions else case.pick("log", "log", "units")
    if form == "dilution" and case.command == "dose":
        form = "ratio"  # A median dilution could fairly be given either way up.
    for row in case.rows:
        x = row["x"]
        if form == "units":
            row["x shown"], row["unit"] = (x / 1000, "uM") if x >= 8 else (x, "nM")
        elif form == "log":
            row["x shown"] = round(math.log10(x), 6)
        else:
            row["x shown"] = f"1/{1 / x:.0f}" if form == "ratio" else round(1 / x)
    if form == "units":
        case.headings["unit"] = "unit"
        case.matters.add("unit")
    elif form != "ratio":
        logs = ("log10 dose", "log10 conc (nM)", "Log dose")
        case.headings["x"] = case.pick(*logs) if form == "log" else "dilution"
        case.tell("--x", case.headings["x"], forget=0.3)
    case.mark(f"doses as {form}", sound=form == "ratio" or "log10" in case.headings["x"])


def undosed(case):
    """A vehicle, which serves every curve, and perhaps wells with no cells, which serve none."""
    if case.command == "potency" or "n" in case.headings or "x shown" in case.rows[0]:
        return
    for name, mean in [("DMSO", 100), ("Blank", 3)][: case.pick(1, 2)]:
        for _ in range(case.replicates):
            case.rows.append({"name": name, "x": 0, "y": rounded(case.rng.gauss(mean, 1.5))})
    if name == "Blank":
        case.tell("--exclude", "Blank", forget=0.7)
    case.mark(f"undosed {name}")


def second_time(case):
    """The whole assay again, later. The author wants only the first."""
    case.column("time", case.pick("Time", "Exposure"), lambda row: "24 h", matters=True)
    for row in list(case.rows):
        y = min(60, row["y"] + 5) if "n" in row else rounded(row["y"] * abs(row["y"]) ** 0.1)
        case.rows.append(row | {"time": "48 h", "y": y})
    case.tell("--where", f"{case.headings['time']}=24 h", forget=0.4)
    if case.command == "dose":
        case.accepts.add(("--sample", case.headings["time"]))
    case.mark("two times")


def long(case):
    if case.chance(0.08):
        case.rows[1]["x shown"] = case.pick(*ERRORS)
        case.mark("error in x", sound=False)
    elif case.chance(0.25):
        merged_cells(case)
    if case.chance(0.3):
        shuffled_columns(case)
    case.files["run"]["Data"] = [*case.pick(*TITLES), *case.table(case.rows)]


def wide(case, names):
    """A row for each dose, and a column for each replicate of each group."""
    headings = [f"{name} {i + 1}" for name in names for i in range(case.replicates)]
    rows = [[case.headings["x"], *headings]]
    for x in case.levels:
        own = [row for row in case.rows if row["x"] == x]
        rows.append([own[0].get("x shown", x), *(row["y"] for row in own)])
    case.files["run"]["Data"] = rows
    case.tell("--y", *headings, forget=0.2)
    case.drop("--sample")
    case.accepts.add(("--sample", "columns"))
    if case.command == "dose":  # Each column may have its own curve, if the author asks for that.
        for column in list(zip(*rows[1:], strict=True))[1:]:
            own = [{"x": x, "y": y} for x, y in zip(case.levels, column, strict=True)]
            case.truth.append(Result(None, answers.median_dose(own)))
    case.mark("groups side by side", sound=False)


def on_a_plate(case):
    case.drop("--x", "--y", "--sample")
    plates.place(case, per_column=len(case.levels))
    plates.readings(case)
    plates.layout_table(case)


def build(case):
    case.command, counts = case.pick("dose", "potency"), case.chance(0.4)
    case.mark(f"{case.command} of {'counts' if counts else 'measurements'}")
    names = simulate(case, counts)
    case.heading("name", "--sample", ("sample", "preparation"), ("strain", "line"), forget=0.6)
    case.heading("x", "--x", ("dose", "conc", "Dose (nM)"), ("Dosis",), forget=0.3)
    if counts:
        case.heading("n", "--n", ("n", "total", "tested"), ("insects",))
        case.heading("y", "--y", ("dead", "responders", "affected"), ("killed",), forget=0.3)
    else:
        case.heading("y", "--y", ("response", "OD", "signal"), ("RLU",), forget=0.3)
    case.distract(other_doses, undosed, harmless_columns, second_time)
    solve(case, names)
    plain = set(case.headings) == {"name", "x", "y"}
    if plain and case.rows[-1]["x"] and case.chance(0.35):
        wide(case, names)
    elif plain and "x shown" not in case.rows[0] and case.chance(0.5):
        on_a_plate(case)
    else:
        long(case)
