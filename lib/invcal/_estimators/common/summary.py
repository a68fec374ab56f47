"""What every fit says of itself: its parameters, its residual scatter and its tests."""

import html
import math
from dataclasses import dataclass, field

Row = tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Summary:
    """The result of any fit's ``summary()``. It prints as aligned text, and as tables in Jupyter.

    Attributes
    ----------
    title : str
        What was fitted.
    n : int
        How many readings it was fitted to. For counts, each group is one reading.
    parameters, standard_errors : dict
        By the parameter's name. One that was not estimated has no standard error.
    scatter : dict
        Each measure of the residual scatter, as a pair: its value and its degrees of freedom.
    p_values : dict
        By the test's name. A test that the design does not allow is NaN.
    note : str
        Anything else that a reader of the results must know.
    """

    title: str
    n: int
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    scatter: dict[str, tuple[float, float]] = field(default_factory=dict)
    p_values: dict[str, float] = field(default_factory=dict)
    note: str = ""

    def __repr__(self) -> str:
        parts = [_printable(self._heading), *map(_as_text, self._tables()), self.note]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        tables = "".join(map(_as_html, self._tables()))
        tables += f"<p>{html.escape(self.note)}</p>" if self.note else ""
        # MathJax would typeset a label that has dollar signs in it.
        return (
            '<div class="invcal-summary tex2jax_ignore mathjax_ignore">'
            f"<p>{html.escape(self._heading)}</p>{tables}</div>"
        )

    @property
    def _heading(self) -> str:
        return f"{self.title}, fitted to {self.n} readings"

    def _tables(self) -> list[list[Row]]:
        """The tables that have anything in them, each with its headings as its first row."""
        parameters: list[Row] = [("Parameter", "Estimate", "Standard error")]
        for name, value in self.parameters.items():
            error = self.standard_errors.get(name, math.nan)
            parameters.append((name, _number(value, 6), _number(error, 4)))
        scatter: list[Row] = [("Residual scatter", "Value", "df")]
        for name, (value, df) in self.scatter.items():
            scatter.append((name, _number(value, 4), _number(round(df, 1), 8)))
        tests: list[Row] = [("Test", "p-value")]
        for name, p_value in self.p_values.items():
            tests.append((name, _number(p_value, 2) or "not tested"))
        return [table for table in (parameters, scatter, tests) if len(table) > 1]


def _number(value: float, figures: int) -> str:
    return "" if math.isnan(value) else f"{value:.{figures}g}"


def _printable(text: str) -> str:
    """A label must not break its line, or send commands to a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _as_text(table: list[Row]) -> str:
    rows = [[_printable(cell) for cell in row] for row in table]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = (
        "  ".join([name.ljust(first), *map(str.rjust, numbers, widths)]) for name, *numbers in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def _as_html(table: list[Row]) -> str:
    (first, *headings), *rows = ([html.escape(cell) for cell in row] for row in table)
    left, right = 'style="text-align: left"', 'style="text-align: right"'
    head = f'<th scope="col" {left}>{first}</th>'
    head += "".join(f'<th scope="col" {right}>{heading}</th>' for heading in headings)
    body = ""
    for name, *numbers in rows:
        cells = "".join(f"<td {right}>{number}</td>" for number in numbers)
        body += f'<tr><th scope="row" {left}>{name}</th>{cells}</tr>'
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
