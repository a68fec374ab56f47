"""The record of all that users may rely on: names, signatures, attributes and options."""

import argparse
import dataclasses
import inspect

import numpy as np

import invcal
from invcal._app.cli import _parser
from invcal.papers import jones

from .support import ROOT, X, Y


def examples():
    """An object of each class that sets attributes as it is made, which the class does not show."""
    doses, labels = np.tile([1.0, 2, 4, 8], 4), np.repeat(["S", "T"], 8)
    responses = np.log(doses) + (labels == "T") + np.random.default_rng(0).normal(0, 0.1, 16)
    herbicide, dose, dry_matter = (column for _, column in invcal.datasets.load("mustard").items())
    mixtures, _ = jones.simulate_mixture({"even": (1, 1)}, rng=0)
    curve = invcal.fit(X, Y)
    past = curve.invert_many(np.random.default_rng(0).normal(0.42, 0.01, 24)).to_frame()
    return [
        curve,
        curve.diagnostics(),
        curve.invert_many([0.3, 0.4]),
        invcal.fit(X, Y, y_uncertainty=0.01),
        invcal.fit_internal_standard(X, Y, np.ones(12)),
        invcal.fit_quantal([1, 2, 4], [20, 20, 20], [3, 10, 17]),
        invcal.fit_parallel(doses, responses, labels, standard="S"),
        invcal.fit_slope_ratio(doses, responses, labels, standard="S"),
        invcal.fit_parallel(dose, dry_matter, herbicide, standard="glyphosate", model="4pl"),
        invcal.fit_mixture(
            mixtures[["atrazine", "simazine"]], mixtures.response, mixtures.antibody
        ),
        invcal.control_history(past, 5),
        invcal.validate(past, 5, np.arange(24) // 2),
        invcal.fit_interlab(X, Y, ["a", "b"] * 6),
    ]


def signature(function):
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def members(kind, instances):
    """Inherited members count, but not those that Python gives to every tuple or mapping."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("invcal")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    names |= {name for one in instances if type(one) is kind for name in vars(one)}
    for name in sorted(names):
        if not name.startswith("_"):
            value = inspect.getattr_static(kind, name, None)
            yield name + (signature(value) if inspect.isfunction(value) else "")


def library():
    papers = [getattr(invcal.papers, name) for name in invcal.papers.__all__]
    modules = [invcal, invcal.datasets, invcal.notebook, invcal.plot, invcal.report, invcal.papers]
    instances = examples()
    yield from (f"flag: {flag}" for flag in invcal.FLAGS)
    yield from (f"data set: {name}" for name in invcal.datasets.names())
    yield f"invcal.report.Report{signature(invcal.report.Report)}"
    for module in modules + list(filter(inspect.ismodule, papers)):
        for name in module.__all__:
            item, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full + (signature(item) if inspect.isfunction(item) else "")
            if inspect.isclass(item):
                yield from (f"{full}.{member}" for member in members(item, instances))


def commands():
    (choices,) = (
        a.choices for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    for command, parser in choices.items():
        for action in parser._actions:
            takes = "" if action.nargs == 0 else " VALUE"
            if action.choices:
                takes = f" {{{','.join(action.choices)}}}"
            repeats = " ..." if isinstance(action, argparse._AppendAction) else ""
            for option in action.option_strings:
                yield f"command: invcal {command} {option}{takes}{repeats}"
            if not action.option_strings:
                yield f"command: invcal {command} {action.dest.upper()}{action.nargs or ''}"


def test_there_is_an_example_of_every_class_whose_attributes_are_not_declared():
    classes = filter(inspect.isclass, (getattr(invcal, name) for name in invcal.__all__))
    undeclared = {kind for kind in classes if not dataclasses.is_dataclass(kind)}
    assert undeclared - {invcal.InputError} <= set(map(type, examples()))


def test_the_public_interface_changes_only_on_purpose():
    """A line may gain an optional argument or a choice. None may be lost."""
    recorded = (ROOT / "tests/public_interface.txt").read_text("utf-8").splitlines()
    assert {*library(), *commands()} == set(recorded)
