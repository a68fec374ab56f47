"""The commands give the library's answers, in each format, and say what a user should hear."""

import hashlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import invcal
from invcal._app.cli import main
from invcal._app.reader.cells import CEILINGS
from invcal._estimators.common.flags import ALL_FLAGS
from tests.commands import (
    HEADER,
    ROWS,
    STANDARDS,
    invcal_command,
    record,
    refusal,
    results,
    write,
)
from tests.support import PLATE_X, PLATE_Y, ROOT, close, numbers_of
from tools import examples

SAMPLES = {"a": [0.3, 0.32, 0.31], "b": [0.1], "c": [0.2, 0.21]}
PLATE = [
    HEADER,
    *(["", x, y] for x, y in zip(PLATE_X, PLATE_Y, strict=True)),
    *([name, "", y] for name, readings in SAMPLES.items() for y in readings),
]


def limits(frame):
    return frame[["estimate", "low", "high"]].to_numpy().ravel().tolist()


def as_words(options):
    pairs = ((f"--{name.replace('_', '-')}", value) for name, value in options.items())
    return [word for pair in pairs for word in pair if word is not True]


@pytest.mark.parametrize(
    ("fitting", "inverting"),
    [
        ({"model": "4pl"}, {}),
        ({"model": "5pl", "log_response": True}, {"method": "wald", "confidence_level": 0.9}),
        ({"model": "4pl", "weights": "1/y^2", "robust": True}, {"variance": "pooled"}),
        ({"model": "4pl", "weights": "power"}, {"adjust": "bonferroni"}),
        ({"model": "4pl"}, {"method": "expanded-percentile", "n_resamples": 200, "seed": 3}),
    ],
)
def test_estimate_gives_the_librarys_answer(fitting, inverting):
    found = results(write(PLATE), *as_words(fitting | inverting))
    options = {name.replace("seed", "rng"): value for name, value in inverting.items()}
    expected = invcal.fit(PLATE_X, PLATE_Y, **fitting).invert_many(SAMPLES, **options).to_frame()
    assert list(found)[:7] == ["sample", "n", "estimate", "low", "high", "shape", "flags"]
    assert limits(found) == close(limits(expected), 1e-12)
    assert list(found["flags"]) == list(expected["flags"])
    assert list(found.status) == list(expected.status)


def test_a_bootstrap_repeats_and_records_its_seed():
    words = write(ROWS), "--method", "bootstrap-t"
    assert record(*words) == record(*words)
    assert record(*words)["seed"] == 0
    assert "--seed does not apply" in refusal("data.csv", "--seed", 1)


def test_each_plate_has_its_own_curve_and_a_bad_one_spoils_no_other():
    rows = [[*HEADER, "plate"], *([*row, "01"] for row in ROWS[1:])]
    rows += [[name, 2 * x, y, "02"] for name, x, y in ROWS[1:]] + [["lone", "", 0.3, "03"]]
    found, alone = results(write(rows)), results(write(ROWS, "one.csv"))
    assert list(found.plate) == ["01", "01", "02", "02", "03"]
    assert limits(found[:4]) == close(limits(alone) + [2 * end for end in limits(alone)])
    assert found["flags"][4] == "no fit"
    assert "plate '03': there are no standards" in record("data.csv")["notes"][0]
    assert len(record("data.csv", "--plate", "none")["fits"]) == 1


def test_an_adjustment_counts_the_samples_of_every_plate():
    both = results(write(ROWS, "a.csv"), write(ROWS, "b.csv"), "--adjust", "bonferroni")
    assert list(both.plate) == ["a", "a", "b", "b"]
    assert limits(both[:2]) == close(limits(results("a.csv", "--confidence-level", 1 - 0.05 / 4)))


def test_a_dilution_multiplies_the_result_and_keeps_its_readings_apart():
    factors = {"": 1, "10": 10, "1:20": 20, "1/50": 50, "100x": 100, "2.5": 2.5}
    rows = [[*HEADER, "Dilution factor"], *STANDARDS, *(["a", "", 0.3, cell] for cell in factors)]
    found = results(write(rows))
    assert list(found.dilution) == list(factors.values())
    for name in ("estimate", "low", "high", "standard_error"):
        assert list(found[name]) == close([found[name][0] * f for f in factors.values()])


def test_the_table_has_the_librarys_digits_and_explains_each_flag():
    run = invcal_command("estimate", write([*ROWS, ["far", "", 2.0]]))
    result = invcal.fit(*zip(*(row[1:] for row in STANDARDS), strict=True)).invert(2.0)
    estimate, low, high = re.findall(r"\d+\.\d+", str(result))
    assert run.out.splitlines()[-1].split() == [
        "far",
        "1",
        "2",
        estimate,
        low,
        "to",
        high,
        *["out", "of", "range"],
        "extrapolation",
    ]
    assert invcal.FLAGS["extrapolation"] in run.err


@pytest.mark.parametrize("step", [1, 3])
def test_a_line_through_a_sigmoid_draws_advice_even_without_replicates(step):
    x = np.repeat([0, 1, 2, 4, 8, 16, 32, 64], 3)[::step]
    y = np.random.default_rng(0).normal(2 * x**2 / (25 + x**2), 0.02)
    file = write([["x", "y"], *zip(x, y, strict=True)])
    assert "--model 4pl" in invcal_command("estimate", file).err
    assert "sigmoid" not in invcal_command("estimate", file, "--model", "4pl").err
    assert "sigmoid" not in invcal_command("estimate", write(ROWS)).err


def test_advice_names_a_standard_by_its_row_and_an_option_by_its_flag():
    rows = [*ROWS, *STANDARDS, ["slip", 5, 0.7]]
    assert re.search(r"\(row 22\).*--robust", invcal_command("estimate", write(rows)).err)


def test_json_is_valid_with_infinite_limits_and_keeps_every_digit():
    flat = [["x", "y"], [0, 1], [1, 1.3], [2, 0.9], [3, 1.2], ["", 1.1], ["", 9]]
    found = record(write(flat))
    line, rays = found["results"]
    assert (line["low"], line["high"], line["gap_low"]) == ("-Infinity", "Infinity", None)
    expected = invcal.fit([0, 1, 2, 3], [1, 1.3, 0.9, 1.2]).invert(9)
    assert (rays["shape"], rays["flags"]) == ("two_rays", list(expected.flags))
    assert (rays["estimate"], rays["gap_high"]) == (expected.estimate, expected.pieces[1][0])
    assert found["inputs"][0]["sha256"] == hashlib.sha256(Path("data.csv").read_bytes()).hexdigest()
    assert " or " in invcal_command("estimate", "data.csv").out


def test_format_1_keeps_its_fields():
    """Users store these. A field may be added, and none may be lost."""
    found = record(write(ROWS))
    fields = "format version command inputs options method confidence_level seed unit fits"
    fields += " read doubts notes"
    columns = "sample n estimate low high shape flags standard_error df gap_low gap_high left_out"
    columns += " status mean_response cv_percent known recovery_percent"
    assert (found["format"], list(found)) == (1, [*fields.split(), "numpy_version", "results"])
    assert list(found["fits"][0])[:4] == ["name", "parameters", "limits", "warnings"]
    assert list(found["results"][0]) == list(results("data.csv")) == columns.split()


@pytest.mark.parametrize("options", [{}, {"method": "fiducial", "n_resamples": 200, "seed": 1}])
def test_laboratories_are_fitted_together(options):
    invcal_command("example")
    table = invcal.read("laboratories-simulated.csv")
    standards, unknowns = table.dropna(), table[table.concentration.isna()]
    samples = {
        name: rows.groupby("lab").response.agg(list).to_dict()
        for name, rows in unknowns.groupby("sample")
    }
    fit = invcal.fit_interlab(standards.concentration, standards.response, standards.lab)
    expected = fit.invert_many(samples, **{k.replace("seed", "rng"): v for k, v in options.items()})
    found = results("laboratories-simulated.csv", *as_words(options))
    assert limits(found) == close(limits(expected.to_frame()))
    assert list(found.n) == [9, 9]


def test_laboratories_may_be_kept_apart_and_refuse_what_does_not_apply():
    invcal_command("example")
    file = "laboratories-simulated.csv"
    assert list(results(file, "--plate", "lab", "--weights", "1/x").plate) == list("AABBCC")
    for words in (["--weights", "1/x"], ["--model", "4pl"], ["--method", "inversion"]):
        assert "--lab none" in refusal(file, *words)
    assert "no standards for laboratory 'D'" in refusal(file, write("lab,sample,y\nD,Inlet,40\n"))
    alone = invcal.fit_interlab(*zip(*(row[1:] for row in STANDARDS), strict=True))
    found = results(write(ROWS), "--method", "satterthwaite")
    assert limits(found[:1]) == close(numbers_of(alone.invert([0.31, 0.33])))


def test_dose_gives_finneys_limits():
    invcal_command("example")
    found = results("rotenone.csv", "--proportion", 0.5, "--proportion", 0.9, command="dose")
    assert limits(found[:1]) == close([4.845492, 4.364492, 5.354386], 1e-6)
    table = invcal.read("rotenone.csv", kind="dose")
    line = invcal.fit_quantal(table.dose, table.n, table.responders)
    assert limits(found[1:]) == close(numbers_of(line.effective_dose(0.9)))


COUNTS = {"S": [3, 9, 14, 19], "T": [2, 5, 12, 15]}
GROUPS = [
    ["Compound", "Dose (mg/kg)", "Number tested", "Dead"],
    ["control", 0, 20, 1],
    *([name, 2**i, 20, dead] for name, own in COUNTS.items() for i, dead in enumerate(own)),
]


def test_dose_fits_each_sample_with_the_shared_controls():
    found = results(
        write([*GROUPS, ["T", 16, 20, "n.d."]]),
        "--link",
        "logit",
        "--heterogeneity",
        command="dose",
    )
    for index, dead in enumerate(COUNTS.values()):
        line = invcal.fit_quantal([1, 2, 4, 8, 0], 20, [*dead, 1], "logit", heterogeneity=True)
        assert limits(found.iloc[[index]]) == close(numbers_of(line.effective_dose()))
    assert ["reading left out" in flags for flags in found["flags"]] == [False, True]
    assert "row 11, column D is 21" in refusal(write([*GROUPS, ["T", 9, 20, 21]]), command="dose")


def test_potency_gives_the_pharmacopoeias_limits_and_names_a_preparation_at_fault():
    invcal_command("example")
    assert "Parallelism of U" in invcal_command("potency", "corticotrophin.csv").err
    lines = Path("corticotrophin.csv").read_text("utf-8").splitlines(keepends=True)
    file = write("".join(line for line in lines if not line.startswith("U")))
    assert limits(results(file, command="potency")) == close([1.11181, 0.824973, 1.51357], 5e-6)
    assert results(file, "--standard", "T", command="potency").estimate[0] == close(
        1 / 1.11181, 5e-6
    )
    assert "choose from 'S', 'T'" in refusal(file, "--standard", "R", command="potency")
    rats = invcal.datasets.load("corticotrophin").query("preparation != 'U'")
    assay = invcal.fit_parallel(
        rats.relative_dose, rats.response, rats.preparation, blocks=rats.replicate
    )
    found = results(file, "--blocks", "replicate", command="potency")
    assert limits(found) == close(numbers_of(assay.potency()))


def test_potency_takes_counts():
    name, dose, n, dead = zip(*GROUPS[1:], strict=True)
    expected = invcal.fit_parallel(dose, dead, name, n=n).potency()
    found = results(write(GROUPS), "--plot", "lines.png", command="potency")
    assert limits(found) == close(numbers_of(expected))
    assert Path("lines.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", [[], ["estimate"], ["dose"], ["potency"]])
def test_the_examples_in_the_help_run(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--help"])
    lines = re.findall(r"^  invcal (?!app)(.*)", capsys.readouterr().out, re.M)  # app never ends.
    assert len(lines) > 1
    for line in ["example", *lines]:
        # Reports are slow, and have tests of their own.
        assert invcal_command(*shlex.split(line.partition(" --report")[0])).status == 0, line


def test_the_reference_page_names_every_option_flag_and_limit(capsys):
    page = (ROOT / "book/command-line.md").read_text("utf-8")
    for command in ("estimate", "dose", "potency", "study"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        for option in set(re.findall(r"^  (--[a-z0-9-]+)", capsys.readouterr().out, re.M)):
            assert re.search(rf"`{option}[` ]", page), option
    assert all(flag in page for flag in ALL_FLAGS.keys() - invcal.FLAGS.keys())
    for what, most in CEILINGS.items():
        assert f"| {what.capitalize()} | {most:,} |" in page


def test_every_recipe_of_the_manual_runs():
    page = (ROOT / "book/command-line.md").read_text("utf-8")
    recipes = re.findall(r"^invcal (.*)", page.split("\n## ")[1], re.M)
    assert len(recipes) > 10
    for line in ["example", *recipes]:
        assert invcal_command(*line.split()).status == 0, line


def test_the_example_files_are_what_their_recipe_gives_and_replace_nothing():
    assert invcal_command("example", "new").status == 0
    for name, content in examples.simulated().items():
        assert Path("new", name).read_text("utf-8") == content
    write("mine", "rotenone.csv")
    assert "Will not write over" in refusal(command="example")
    assert Path("rotenone.csv").read_text("utf-8") == "mine"


def test_the_real_process_is_light_and_survives_an_ascii_console():
    def process(*words):
        command = [sys.executable, "-X", "importtime", "-m", "invcal", *words]
        environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
        return subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)

    table = process("estimate", write(ROWS))
    assert (table.returncode, table.stdout.splitlines()[1].split()[0]) == (0, r"M\xfcller")
    assert not re.search(
        r"\| +(matplotlib|scipy\.stats|scipy\.optimize|openpyxl|IPython)", table.stderr
    )
    assert "Müller" in process("estimate", "data.csv", "--format", "csv").stdout
    assert process("--version").stdout == f"invcal {invcal.__version__}\n"
    absent = process("estimate", "absent.csv")
    assert (absent.returncode, "Traceback" in absent.stderr) == (1, False)
