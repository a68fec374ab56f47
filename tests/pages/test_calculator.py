"""The calculator in a browser, against the library."""

import re
from collections import Counter

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats
from statsmodels.regression.linear_model import WLS

import invcal

ENTER = """values => {
    for (const [name, value] of Object.entries(values))
        document.getElementById(`calculator-${name}`).value = value;
    document.getElementById("calculator-form").dispatchEvent(new Event("input"));
    const rows = [...document.querySelectorAll("#calculator-steps tr")];
    return Object.fromEntries(rows.map(row => [0, 1].map(i => row.cells[i].textContent)));
}"""
BEND = "([text, weighted]) => Line.chanceOfBend(Line.fit(Paste.standards(text).points, weighted))"
ENDS = {
    "interval": ["Lower limit", "Upper limit"],
    "two_rays": ["End of the lower ray", "Start of the upper ray"],
    "whole_line": [],
}
FUNCTIONS = {
    "ABS": abs,
    "AVERAGE": np.mean,
    "COUNT": len,
    "DEVSQ": lambda values: np.var(values) * len(values),
    "MIN": np.min,
    "SQRT": np.sqrt,
    "SUM": np.sum,
    "SUMPRODUCT": np.sum,
    "TINV": lambda tails, df: stats.t.isf(tails / 2, df),
}
NITRATE = "0\t0.05\n2\t0.16\n4\t0.37\n6\t0.47\n8\t0.70\n10\t0.81"


@pytest.fixture
def page(visit):
    return visit("calculator.html")


def case(seed):
    """Rising and falling lines in many units, from precise to useless."""
    rng = np.random.default_rng(seed)
    weights = rng.choice(["", "1/x^2"])
    x = np.repeat([0, 1, 2, 5, 10, 20, 50][: rng.integers(4, 8)], rng.integers(1, 4))
    amount = np.full(rng.integers(1, 5), rng.choice([0.1, 0.8, 3, 12, 70]))
    noise, slope = 10 ** rng.uniform(-2.5, 1), rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 4)

    def read(at):
        return slope * rng.normal(2 + at, noise * (at + 0.1 if weights else 5))

    readings = read(amount)
    if seed % 10 == 0:
        readings[:] = readings[0]
    level = rng.choice([0.8, 0.9, 0.95, 0.99])
    return x * 10 ** rng.uniform(-4, 4), read(x), readings, str(weights), float(level)


def chance_of_bend(curve):
    if len(curve.x) < 4:
        return 1
    powers = np.vander(curve.x / curve.x.max(), 3)
    return WLS(curve.y, powers, curve.weights).fit().pvalues[0]


def evaluated(sheet):
    """Each step's value, by working through the formulas as a spreadsheet would."""
    rows, cells = [line.split("\t") for line in sheet.splitlines()], {}

    def column(letter, last):
        return np.array([cells[f"{letter}{row}"] for row in range(2, last + 1)])

    for place, letter in ((0, "A"), (1, "B"), (2, "C"), (3, "D"), (5, "F")):
        for number, row in enumerate(rows[1:], start=2):
            formula = re.sub(r"([A-D])2:[A-D](\d+)", r"column('\1', \2)", row[place].lstrip("="))
            if formula:
                names = {**FUNCTIONS, **cells, "column": column}
                cells[f"{letter}{number}"] = eval(formula.replace("^", "**"), names)
    return {row[4]: cells[f"F{number}"] for number, row in enumerate(rows[1:], 2) if row[4]}


def test_the_page_and_its_formulas_agree_with_the_library_to_six_figures(page):
    seen = Counter()
    for seed in range(100):
        x, y, readings, weights, level = case(seed)
        curve = invcal.fit(x, y, weights=weights if weights else None)
        ours = curve.invert(readings, confidence_level=level)
        form = {
            "standards": "\n".join(f"{a}\t{b}" for a, b in zip(x, y, strict=True)),
            "readings": "\n".join(map(str, readings)),
            "weights": weights,
            "level": str(level),
        }
        steps = page.evaluate(ENTER, form)
        shown = {name: float(text.replace("−", "-")) for name, text in steps.items()}
        ends = [end for piece in ours.pieces for end in piece if np.isfinite(end)]
        for found in (shown, evaluated(page.locator("#calculator-sheet").input_value())):
            assert list(found)[18:] == ENDS[ours.shape], seed
            numbers = [found[name] for name in ("Estimate", *ENDS[ours.shape])]
            assert numbers == pytest.approx([ours.estimate, *ends], rel=5e-7, abs=0), seed
        cautions = page.locator("#calculator-cautions").inner_text()
        assert ("outside the standards" in cautions) == ("extrapolation" in ours.flags), seed
        assert page.evaluate(BEND, [form["standards"], bool(weights)]) == pytest.approx(
            chance_of_bend(curve), abs=1e-6
        )
        seen[ours.shape, weights] += 1
    assert len(seen) == 6


@pytest.mark.parametrize(
    ("standards", "readings"),
    [
        (f"Conc (mg/L)\tA540\r\n{NITRATE}\r\n\r\n", "0.55\t0.59"),
        (NITRATE.replace(".", ","), "0,55\n0,59"),
        (NITRATE.replace(".", ",").replace("\t", ";"), "0,55; 0,59"),
        (NITRATE.replace("\t", ","), "0.55, 0.59"),
        (NITRATE.replace("\t", "   ").replace("0.70", "7E-1"), "０.５５ 0.59"),
    ],
)
def test_pasted_forms_give_the_same_answer(page, standards, readings):
    page.evaluate(ENTER, {"standards": standards, "readings": readings})
    expect(page.locator("#calculator-answer")).to_contain_text(
        "6.818, with 95% limits 5.948 to 7.746"
    )


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"standards": ""}, "at least 3 standards"),
        ({"standards": f"{NITRATE}\n12\tOVER"}, "response on line 7 is “OVER”"),
        ({"standards": f"{NITRATE}\n12\t"}, "Line 7 of the standards has 1 of its 2 values"),
        ({"standards": "1\t0\t0.1\n2\t5\t0.5\n3\t9\t0.9"}, "too much to pass for replicates"),
        ({"standards": "0 0.10 0.01\n5 0.52 0.02\n9 0.93 0.02"}, "too much to pass for replicates"),
        ({"standards": "0 .10 .12 .11\n5 .52 .55 .54\n9 .93 .91 .92"}, "last column is the mean"),
        ({"standards": "x\ty\tMean\n0\t1\t1\n5\t6\t6\n9\t9\t9"}, "“Mean” is not a reading"),
        ({"standards": "0 .10 .12\n.52 .55\n9 .93 .91"}, "Line 2 of the standards has 2 of its 3"),
        ({"standards": "0\t.10\t.12\n\t.52\t.55\n9\t.93\t.91"}, "concentration on line 2"),
        ({"standards": "1\t1,200\n2\t2,300\n3\t3,100"}, "not clear what the comma means"),
        ({"standards": "1\t1\n1\t2\n1\t3"}, "2 different concentrations"),
        ({"standards": "1\t1\n2\t1\n3\t1"}, "Every response is the same"),
        ({"standards": f"-1\t0\n{NITRATE}", "weights": "1/x^2"}, "concentrations above 0"),
        ({"readings": " "}, "readings of the sample"),
        ({"readings": "55,59"}, "not clear what the comma means"),
        ({"readings": "1e999"}, "too extreme"),
    ],
)
def test_bad_input_is_explained_and_hides_the_old_answer(page, form, message):
    page.evaluate(ENTER, form)
    expect(page.locator("#calculator-fault")).to_contain_text(message)
    expect(page.locator("#calculator-answer")).to_be_hidden()


def test_labels_and_replicates_side_by_side_are_read_and_survive_a_moved_point(page):
    table = "Name\tNitrate\tA\tB\nBlank\t0\t0.05\t0.03\nStd 1\t4\t0.37\t\nStd 2\t8\t0.7\t0.66"
    steps = page.evaluate(ENTER, {"standards": table})
    ours = invcal.fit([0, 0, 4, 8, 8], [0.05, 0.03, 0.37, 0.70, 0.66]).invert(0.57)
    assert float(steps["Upper limit"]) == pytest.approx(ours.high)
    expect(page.locator("#calculator-cautions")).to_contain_text("which makes 5 readings")
    page.get_by_role("slider").nth(4).press("PageUp")
    kept, _, moved = page.locator("#calculator-standards").input_value().rpartition("\t")
    assert kept == table.rpartition("\t")[0] and float(moved) > 0.7


def test_a_bend_is_named_beside_the_answer(page):
    cautions = page.locator("#calculator-cautions")
    expect(cautions).not_to_contain_text("bend")
    bent = "0 0 0.01\n1 0.5 0.51\n2 0.8 0.79\n3 0.95 0.96\n4 1.0 1.01"
    page.evaluate(ENTER, {"standards": bent})
    expect(cautions).to_contain_text("The standards bend")


def test_pasted_text_stays_text(page):
    page.evaluate(ENTER, {"standards": f"<b>Zinc</b>\t=A1\n{NITRATE}"})
    expect(page.locator("#calculator-picture")).to_contain_text("<b>Zinc</b>")
    assert not re.search(r"Zinc|=A1\b", page.locator("#calculator-sheet").input_value())
    page.evaluate(ENTER, {"readings": "<b>1</b>"})
    expect(page.locator("#calculator-fault")).to_contain_text("<b>1</b>")
    assert page.locator("#calculator-fault b, #calculator-picture b").count() == 0


def test_the_keyboard_and_the_mouse_move_a_point_and_nothing_is_sent(page):
    requests = []
    page.wait_for_load_state("networkidle")
    page.on("request", requests.append)

    def response_of_first():
        text = page.locator("#calculator-standards").input_value()
        x, y = np.loadtxt(text.splitlines()[1:]).T
        estimate = page.evaluate(ENTER, {})["Estimate"]
        assert float(estimate) == pytest.approx(invcal.fit(x, y).invert(0.57).estimate)
        return y[0]

    page.locator("#calculator-level").focus()
    for key in ("Tab", "ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
    raised = response_of_first()
    assert 0.06 < raised < 0.08
    page.get_by_role("slider").first.hover()
    box = page.get_by_role("slider").first.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"], box["y"] - 60, steps=3)
    page.mouse.up()
    assert response_of_first() > raised + 0.1
    assert not requests
