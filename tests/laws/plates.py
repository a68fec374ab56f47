"""A run on a plate: a grid of readings, and a layout that says what is in each well."""

from . import tables
from .case import TITLES, rounded
from .files import ERRORS, WORKBOOKS

LETTERS = "ABCDEFGH"


def place(case, per_column):
    """Replicates go side by side, and fill the plate from top to bottom."""
    for index, row in enumerate(case.rows):
        group, replicate = divmod(index, case.replicates)
        across, down = divmod(group, per_column)
        row["well"] = f"{LETTERS[down]}{across * case.replicates + replicate + 1}"


def grid(case, title, content):
    cells = {row["well"]: content(row) for row in case.rows}
    body = [[letter, *(cells.get(f"{letter}{j}", "") for j in range(1, 13))] for letter in LETTERS]
    return [[title], ["", *range(1, 13)], *body, []]


def readings(case):
    if case.chance(0.7):
        rows = grid(case, case.pick("Raw data", "Absorbance"), lambda row: row["y"])
    else:
        rows = [["Well", "OD"], *([row["well"], row["y"]] for row in case.rows), []]
        case.mark("list of wells")
    case.files["run"]["Data"] = [*case.pick(*TITLES), *rows]


def layout(case, rows):
    if case.kind in WORKBOOKS and case.chance(0.3):
        case.files["run"]["Map"] = rows
        case.tell("--layout", "Map")
    else:
        case.files["map"] = {"Map": rows}
        ending = {"tabs": "txt", "semicolons": "csv"}.get(case.kind, case.kind)
        case.tell("--layout", f"map.{ending}", forget=0.25)


def layout_table(case):
    case.headings |= {"well": "well", "name": "sample", "x": "concentration"}
    keys = [key for key in ("well", "name", "x", "dilution") if key in case.headings]
    layout(case, case.table(case.rows, keys))
    case.mark("layout table")


def layout_grid(case):
    layout(case, grid(case, "Layout", lambda row: row.get("x", row["name"]))[1:])
    case.mark("layout grid")


def own_grids(case):
    sheet = case.files["run"]["Data"]
    sheet += grid(case, "Layout", lambda row: row["name"])
    if case.chance(0.5):
        sheet += grid(case, "Standard concentrations", lambda row: row.get("x", ""))
    else:
        case.amounts = {row["name"]: row["x"] for row in tables.having(case, "standard")}
        case.tell("--standards", ",".join(map(str, case.levels)), forget=0.3)
    if "dilution" in case.headings:
        sheet += grid(case, "Dilutions", lambda row: row.get("dilution shown", row["dilution"]))
    case.mark("own layout")


def by_wells(case):
    """No layout at all, so each unknown is named after its well."""
    for row in tables.having(case, "unknown"):
        row["name"] = row["well"]
    last = tables.having(case, "standard")[-1]["well"]
    case.tell("--standards", f"A1:{last}={','.join(map(str, case.levels))}", forget=0.25)
    case.mark("standards by well")


def build(case):
    tables.simulate(case)
    for row in case.rows:  # In a grid of names and amounts, 007 is easily made a number.
        row["name"] = row["name"].replace("007", "x007")
    place(case, per_column=case.pick(len(case.levels), 8))
    readings(case)
    is_grid = "list of wells" not in case.traits
    if is_grid and case.chance(0.2):
        case.files["run"]["Data"] += grid(case, "Read 2", lambda row: rounded(row["y"] ** 1.1))
        case.tell("--grid", 1, forget=0.5)
        case.mark("second grid")
    if case.chance(0.4):
        tables.dilutions(case)
        case.headings["dilution"] = "dilution"
        case.drop("--dilution")
        if case.chance(0.25):
            error = case.pick(*ERRORS)
            for row in case.rows[-case.replicates :]:
                row["dilution shown"] = error
            case.mark("error in dilution", sound=False)
        case.pick(layout_table, own_grids)(case)
    else:
        case.pick(layout_table, layout_grid, own_grids, by_wells)(case)
    if case.chance(0.2):
        case.files["run"]["Data"] += [["Curve", "A", "B", "R2"], ["Line", 0.01, 0.05, 0.999]]
        case.mark("summary block")
    if case.replicates > 1 and "standards by well" not in case.traits and case.chance(0.2):
        case.rows[0]["left out"] = True
        case.tell("--exclude", "A1")
    tables.solve(case)
