"""The data sets that ship with the package, each with its credit."""

from typing import NamedTuple

import pandas as pd

from .._estimators.common import require
from ._shipped import data_folder

__all__ = ["describe", "load", "names"]


class _Dataset(NamedTuple):
    path: str
    description: str


_SECOND_HAND = "Ours is a second-hand copy: we have not seen the printed page."
_DATASETS = {
    "zinc": _Dataset(
        "published/pesti_table2.csv",
        "Summaries, not measurements: the mean and standard deviation of tibia zinc over 7 pens "
        "of chicks on each of 7 diets. From Table 2 of Pesti et al. (2022).",
    ),
    "vitamin-e": _Dataset(
        "published/irwin_table1.csv",
        "Summaries, not measurements: limits for the median fertility dose of vitamin E in 11 "
        "assays, as percentages of each estimate. From Table 1 of Irwin (1943).",
    ),
    "rotenone": _Dataset(
        "measurements/finney_rotenone.csv",
        "Insects affected by rotenone at 5 doses (mg/L), and undosed controls. Measured by "
        f"Martin (1942), as given in Finney's Probit Analysis (1971). {_SECOND_HAND}",
    ),
    "corticotrophin": _Dataset(
        "measurements/pheur_511_corticotrophin.csv",
        "An assay of corticotrophin: standard S and test preparations T and U, each at 2 doses "
        "with 10 replicates. Example 5.1.1 of chapter 5.3 of the European Pharmacopoeia, 5th "
        f"edition. {_SECOND_HAND}",
    ),
    "nystatin": _Dataset(
        "measurements/pheur_512_nystatin.csv",
        "An antibiotic assayed by diffusion in agar, in a Latin square of 6 rows and 6 columns. "
        "The standard S holds 4855 IU/mg. Doses are in µg/mL, worked out by us from the stated "
        "weights and dilutions. Example 5.1.2 of chapter 5.3 of the European Pharmacopoeia, 5th "
        f"edition, as in the R package pla. {_SECOND_HAND}",
    ),
    "hepatitis-b": _Dataset(
        "measurements/pheur_514_hepatitis_b.csv",
        "Three hepatitis B vaccines and a standard S, whose assigned potency is 20, each at 5 "
        "relative doses in triplicate. Example 5.1.4 of chapter 5.3 of the European Pharmacopoeia, "
        f"5th edition, as in the R package pla. {_SECOND_HAND}",
    ),
    "pantothenic-acid": _Dataset(
        "measurements/bliss_pantothenic_acid.csv",
        "A slope-ratio assay of pantothenic acid in plant tissues: a blank, a standard S and three "
        "samples at 4 doses, in duplicate. The response is the titre to pH 6.8. From Bliss (1952) "
        f"by way of Jensen (1989), as in the R package mratios. {_SECOND_HAND}",
    ),
    "hamilton": _Dataset(
        "published/hamilton_counts.csv",
        "Ten sets of counts with few partial responses, on which Hamilton, Russo and Thurston "
        "(1977) show the trimmed Spearman-Kärber method, as in the R package tsk. We do not know "
        f"which of them were measured and which made up. {_SECOND_HAND}",
    ),
    "din32645": _Dataset(
        "measurements/din32645.csv",
        f"The worked example of the standard DIN 32645: 10 standards, read once. {_SECOND_HAND}",
    ),
    "silver": _Dataset(
        "measurements/miller_silver_addition.csv",
        "A standard addition: the silver added to 7 portions of one sample, and their responses. "
        f"A worked example of Miller and Miller. {_SECOND_HAND}",
    ),
    "iso6143": _Dataset(
        "measurements/iso6143_example2.csv",
        "A gas analyser's calibration: 8 reference mixtures and 2 samples, with the standard "
        "uncertainty of each amount and response. Example 2 of Annex B of ISO 6143:2001, as in the "
        f"package METAS B LEAST, which names neither the gas nor the units. {_SECOND_HAND}",
    ),
    "rnase-p": _Dataset(
        "measurements/rnase_p.csv",
        "A qPCR for RNase P on a QuantStudio 1: 5 standards in 4 wells each, and the first 3 wells "
        "of each of 2 samples. From an export among the tests of allotropy (copyright 2023 "
        "Benchling, Inc., MIT licence), which does not say who ran the plate.",
    ),
    "oconnell": _Dataset(
        "measurements/oconnell1993_elisa.csv",
        "An ELISA standard curve: 12 standards in triplicate, two of them blank. From O'Connell, "
        f"Belanger and Haaland (1993). {_SECOND_HAND}",
    ),
    "dnase": _Dataset(
        "measurements/dnase.csv",
        "An ELISA for DNase: 11 runs of 8 levels in duplicate. From Davidian and Giltinan (1995), "
        f"as in R's datasets package. {_SECOND_HAND}",
    ),
    "ryegrass": _Dataset(
        "measurements/ryegrass.csv",
        "Root length (cm) of perennial ryegrass at 6 concentrations of ferulic acid (mM), and "
        "undosed. Measured by Inderjit, Streibig and Olofsdotter (2002), as in the R package drc. "
        f"{_SECOND_HAND}",
    ),
    "mustard": _Dataset(
        "measurements/mustard.csv",
        "Dry matter (g/pot) of white mustard after doses (g/ha) of glyphosate or bentazone, and "
        "undosed. Measured by Christensen, Teicher and Streibig (2003), as in the R package drc, "
        f"where it is S.alba. {_SECOND_HAND}",
    ),
    "massart-simulated": _Dataset(
        "simulated/massart_design_simulated.csv",
        "Simulated, not measured: 6 levels with 5 readings each, the design of Massart et al. "
        "(1997, p. 188), with the line and scatter that the chemCal vignette's answers imply.",
    ),
}


def names() -> list[str]:
    """The names that :func:`load` accepts."""
    return list(_DATASETS)


def describe(name: str) -> str:
    """What a data set holds, and who made it."""
    require.choice(name, "The data set's name", _DATASETS)
    return _DATASETS[name].description


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a data set, with its description in ``.attrs["description"]``.

    Examples
    --------
    >>> import invcal
    >>> list(invcal.datasets.load("rotenone").columns)
    ['dose', 'total', 'affected']
    """
    description = describe(name)
    table = pd.read_csv(data_folder() / _DATASETS[name].path, encoding="utf-8")
    table.attrs["description"] = description
    return table
