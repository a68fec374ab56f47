import math
from xml.etree import ElementTree

import invcal

LABEL = "<b>A & B</b>\n\x1b[2J"


def summary(**changes):
    given = {
        "title": "Line",
        "n": 5,
        "parameters": {"slope": 2.5, "intercept": 0.0},
        "standard_errors": {"slope": 0.125},
    }
    return invcal.Summary(**given | changes)


def test_a_summary_leaves_out_empty_tables_and_the_error_of_a_fixed_parameter():
    assert str(summary()).splitlines() == [
        "Line, fitted to 5 readings",
        "",
        "Parameter  Estimate  Standard error",
        "slope           2.5           0.125",
        "intercept         0",
    ]


def test_a_test_that_could_not_be_made_says_so():
    shown = str(summary(p_values={"lack of fit": math.nan}, scatter={"SD": (1.0, math.inf)}))
    assert "lack of fit  not tested" in shown


def test_a_label_stays_text_in_a_terminal_and_in_a_page():
    hostile = summary(title=LABEL, parameters={LABEL: 1.0}, p_values={LABEL: 0.5})
    assert "\x1b" not in str(hostile)
    assert len(str(hostile).splitlines()) == 7
    page = ElementTree.fromstring(hostile._repr_html_().replace("\x1b", ""))
    assert not page.findall(".//b")
    assert "".join(page.itertext()).count("<b>A & B</b>") == 3
