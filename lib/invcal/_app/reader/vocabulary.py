"""What headings, titles and names mean to the reader, whatever their case, spacing or unit.

Patterns are matched against ``words(text)``, unless a comment says otherwise.
"""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from .cells import Cells, Row, Sheet, is_number

_ID_WORD = "(id|name|no|nr|number|code|label)"
_ID = f"( ?{_ID_WORD})?"
_AMOUNT = (
    "((known|nominal|expected|true|target|standard|std|relative) )?(concentration|concn?|amount)"
)
_SIGNAL = (
    "(raw )?(response|signal|reading|absorbance|absorption|abs|od|optical density|fluorescence"
    "|luminescence|rfu|rlu|intensity|(peak )?(area|height)|area ratio)"
    r"|a \d{3}|(rep|replicate|repeat|trial) (\d+|[a-f])"
)
# Some instruments write the t of Ct as a Cyrillic letter.
_CYCLES = "c[qtpт]( values?)?|(quantification|threshold) cycle|cycle threshold"
_COUNT = (
    "((number|no|n) (of )?)?"
    "(responders|responded|responding|affected|dead|deaths|killed|positives?|events)"
)
_EFFECT = "((percent|pct|relative|cell) )?(viability|inhibition|activity|growth|effect)"
_TOTAL = "((number|no|n) (of )?)?(total|subjects|tested|exposed|treated)|n|group size"
_DOSE = (f"(relative )?dos(e|age)|{_AMOUNT}", "x|level|doses|concentrations")
_WELL = (f"wells?{_ID}|well positions?", "position", "location")
_KNOWN = "exp|expected|actual|theoretical|theor|specified|nominal|known|std|standard"
WORDS = {
    "x": "concentration or dose",
    "y": "response",
    "n": "number of subjects",
    "per": "mass or volume",
    "internal_standard": "internal standard",
    "x_uncertainty": "concentration's uncertainty",
    "y_uncertainty": "response's uncertainty",
}
UNCERTAINTIES = {"x_uncertainty": "x", "y_uncertainty": "y"}
EACH_COLUMN = "columns"  # As --analyte or --sample: each column of responses is one.

# For each kind of table and each role: the clearest names, then those to use if there are none.
_NAMES: dict[str, dict[str, tuple[str, ...]]] = {
    "estimate": {
        "x": (
            f"{_AMOUNT}|standard value",
            "x|dose|spiked?|nominal|known",
            f"({_KNOWN}) (concentration|concn?|amount|amt)|(starting )?quantity( sq)?|sq|copies",
            "level|conc dil|concentrations",
            r"(?!stock|final|measured|is |istd)\w+ (concentration|conc)",
            r"(\w+ )*(added|addition)( \w+)*|(spike|standard|std) (volume|vol)",
        ),
        "y": (
            _SIGNAL,
            "y|value|result|measured|measurement|density|counts?|cps|cpm",
            f"{_CYCLES}|potential|emf|m v|mv|values|responses|readings"
            f"|(net|corrected) ({_SIGNAL})|({_SIGNAL}) (net|corrected|raw|value)",
        ),
        "sample": (
            f"(sample|specimen){_ID}",
            "name|id|label|unknown",
            "(injection|run) name|calibrator|samples|sample (names|ids)|names",
        ),
        "dilution": ("(dilution|dil)( ?fact(or)?)?", "df|dilutions"),
        "plate": (f"plate{_ID}",),
        "lab": (f"(lab|laboratory){_ID}",),
        "well": _WELL,
        "role": ("((sample|well) )?(type|role)|task", "content"),
        **dict.fromkeys(("analyte", "reference", "per", "internal_standard"), ()),
        **dict.fromkeys(UNCERTAINTIES, ()),  # These are known by _UNCERTAINTY_OF.
    },
    "dose": {
        "x": _DOSE,
        "y": (_COUNT, "response|y|r", f"{_SIGNAL}|{_EFFECT}", "value|result|responses"),
        "n": (_TOTAL,),
        "sample": (f"(sample|compound|substance|preparation){_ID}", "name", f"drug{_ID}|samples"),
        "well": _WELL,
        "reference": (),
    },
    "potency": {
        "x": _DOSE,
        "y": (f"{_SIGNAL}|{_COUNT}", "y|r|value|result|responses"),
        "n": (_TOTAL,),
        "sample": (f"(preparation|prep){_ID}", f"(sample|compound|substance){_ID}|name", "source"),
        "blocks": (f"(blocks?|litter){_ID}",),
        "series": (),
        "well": _WELL,
        "reference": (),
    },
}
KINDS = tuple(_NAMES)
_UNIT = "[fpnuμmcdk]?(g|l|m|mol|iu|u|v|au|s)|pp[mbt]|per|in|percent|pct|copies|cfu|cps|units?"
_INDEX = r"(rep|replicate|repeat|trial|run) (\d+|[a-f])|(?<= )(\d{1,2}|[a-f])$"
# What may follow a name without changing its meaning.
_TAILS = {"x": rf"( ({_UNIT})( 1)?)*", "y": rf"( ({_UNIT}|at|counts|rep|replicate|run|\d+|[a-f]))*"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CONCENTRATION_UNIT = r"[^\W\d_]{1,6}/\w{1,6}|pp[mbt]|[pnµμum]M"
_UNIT_SIGN = re.compile(rf"(?:^|[ ,(\[])({_CONCENTRATION_UNIT}|%)[)\]]?$")
# Matched as written, since a capital U, or "uncertainty" alone, may be an expanded one.
_UNCERTAINTY_OF = re.compile(r"(?:u(?:[\W_]|(?=[xy]\b))|(?i:standard uncertainty(?: of| in)?))(.+)")
# A column that was computed from others takes no role. A wider set of them raises no doubt.
_COMPUTED = "mean|average|avg|median|sd|cv|calc|calculated|found|log"
_NO_ROLE = re.compile(rf"\b({_COMPUTED})\b")
DERIVED = re.compile(rf"\b({_COMPUTED}|calc\w+|dev|back|final|diff\w*)\b")

# What a column with no role may be. These are looser than _NAMES, as they only raise doubts.
ANALYTE = re.compile(
    "(analyte|compound|component|element|assay|target|antigen|gene|molecule|cytokine|detector"
    f"|fluor|spot)( {_ID_WORD})?"
)
CONCENTRATION = re.compile(r"\b(conc|concn|concentration|amount|amt|quantity|nominal|copies)\b")
DILUTION = re.compile(r"\b(dil|diln|dilutions?|multiplier)\b")
INTERNAL_STANDARD = re.compile(
    r"^(is|i s)( (peak )?(area|height|response|resp|signal))?$|^(peak )?(area|height) is$"
    r"|\b(istd|internal (standard|std))\b"
)
BOTH = re.compile(r"conc\w*\W+dil", re.I)  # As written: standards' amounts, and samples' dilutions.
NO_TEMPLATE = re.compile(r"(?<![a-z])(ntcs?|no[\W_]*template)(?![a-z])", re.I)  # As written.
MASS = re.compile(r"(sample |dry |wet |tissue )?(mass|weight|wt|volume|vol)( \w{1,2})?")
OMIT = re.compile(r"(omit|omitted|exclude|excluded|masked|outlier)")
UNCERTAINTY = re.compile(r"^u[xy]?\b(?! 23\d)|uncertaint")  # U 238 is uranium.
UNIT = re.compile(r"((conc|concentration|dose) )?units?")
# Columns that differ among replicates, and mean nothing by it.
INCIDENTAL = re.compile(
    r"\b(rep|repl|replicates?|repeat|trial|dup|duplicate|inj|injection|index|order|row|col|column"
    r"|wells?|position|vial|file|notes?|comments?|remarks?|flags?|status|range|operator|analyst)\b"
    rf"|^(no|n|id|{OMIT.pattern}|)$|\bbaseline (start|end)\b|\bthreshold$"
)

# The kinds of row that a type may name. The first that matches is used.
_TYPES = {
    "unknown": r"^(unknown|unkn?|spl|ntc)\b|^(sample|specimen|analyte|smp|[xu])( \d+)?$",
    "control": r"\b([lmh]?qcs?|controls?|ctrl|ctl|check|[ci]cv|lcs|pos|verification)\b|^c \d+$",
    "spike": r"\b(spike[ds]?|spk)\b",
    "standard": r"^(stds?|standards?|cal|calib\w*|ref|reference|st?)"
    r"( (std|standard|curve|point|sample|level|bracket|clear|new|update|\d+|[a-h]))*$",
    "blank": r"\b(blanks?|blk|zero)\b|^b$",
}

# What a cell may have in place of a number, in lower case.
NOT_GIVEN = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?", "."})
UNKNOWN = NOT_GIVEN | {"unknown", "unk", "sample"}  # What may stand for a concentration.
NO_READING = re.compile(r"ovr|over|missed|sat|n\.?d|nan|\W", re.I)  # How such a mark starts.

# The titles of grids and tables.
LAYOUT_TITLE = re.compile(r"layout|\bmap\b|platemap", re.I)  # Matched as written.
DILUTIONS_TITLE = re.compile(r"(\d+ )?(sample )?dilutions?( factors?)?")
CONCENTRATIONS_TITLE = re.compile(r"(\d+ )?(calc\w* )?conc(entrations?)?\b")
AMOUNTS_TITLE = re.compile(rf"\b({_KNOWN})s? conc(entrations?)?\b")  # The standards' own.
STANDARDS_TITLE = re.compile("(group )?(standard|std|calibra)")
UNKNOWNS_TITLE = re.compile("(group )?(unknown|sample|control)")

# What a heading says of its column's scale.
EXPANDED = re.compile(r"\bexpanded\b|\bk [2-9]\b|\b(95|99)\b")
RELATIVE = re.compile(r"\b(rel|relative|rsd|cv)\b|^u r\b")
LOG_BASES = {"log 10": 10, "lg": 10, "log 2": 2, "ln": math.e}  # A plain "log" could be any.


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    text = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold().replace(".d.", "d ")))


@lru_cache(maxsize=4096)
def _role(kind: str, heading: str) -> tuple[str, int] | None:
    """The role that a heading names, and how clearly: 0 is the clearest."""
    if len(heading) > 200 or _NO_ROLE.search(words(heading)):
        return None
    if kind == "estimate" and (found := _UNCERTAINTY_OF.fullmatch(heading)):
        of = _role(kind, words(found[1]))
        return (f"{of[0]}_uncertainty", 0) if of and of[0] in ("x", "y") else None
    name = words(_BRACKETS.sub(" ", heading.replace("O.D", "OD")))
    for role, ranks in _NAMES[kind].items():
        for rank, names in enumerate(ranks):
            if re.fullmatch(f"({names}){_TAILS.get(role, '')}", name):
                return role, rank
    return None


def marks_count(heading: str) -> bool:
    """Whether a column under this heading says how many subjects responded."""
    return _role("dose", heading) == ("y", 0)


def marks_standard(name: str) -> bool:
    """Whether it is named like a standard: Std, Cal 3, S1."""
    return bool(re.match(r"(std|standards?|cal|calib\w*)\b|s \d+$", words(name)))


def marks_result(heading: str) -> bool:
    role, _ = _role("estimate", heading) or ("", 0)
    patterns = DERIVED, CONCENTRATION, INCIDENTAL
    return role in ("x", "y") or any(pattern.search(words(heading)) for pattern in patterns)


def marks_blank(name: str) -> bool:
    return bool(re.fullmatch(r"(blank|blk)s?( \d+)?", words(name)))


def marks_cycles(heading: str) -> bool:
    """Whether a column of responses has a qPCR's quantification cycles."""
    return bool(re.fullmatch(rf"(mean )?({_CYCLES})( \w+)?", words(heading)))


def logarithm_in(heading: str) -> str:
    """The logarithm that a heading names: a key of ``LOG_BASES``, "log", or "" if it has none."""
    found = re.search(rf"\b({'|'.join(LOG_BASES)}|log)\b", words(heading))
    return found[1] if found else ""


def kind_of_row(label: str) -> str:
    """A key of ``_TYPES``, or else "other"."""
    name = words(label)
    return next((kind for kind, pattern in _TYPES.items() if re.search(pattern, name)), "other")


def stem(heading: str) -> str:
    """A heading less its replicate's number. OD 1 and OD 2 agree; OD450 and OD570 do not."""
    return " ".join(re.sub(_INDEX, "", words(heading)).split()) if not heading.isdigit() else ""


def unit(text: str, strict: bool = False) -> str:
    """What is in brackets or, if there are none or we are ``strict``, what looks like a unit."""
    found = (not strict and _BRACKETS.search(text[:200])) or _UNIT_SIGN.search(text[:200])
    return found[1].strip() if found else ""


def split_unit(text: str) -> tuple[str, str]:
    """100 and ng/mL, for 100 ng/mL. Any other text comes back with no unit."""
    found = re.fullmatch(rf"([\d.,]+) ?({_CONCENTRATION_UNIT})", text)
    return (found[1], found[2]) if found and is_number(found[1]) else (text, "")


def split_units(cells: Cells) -> tuple[Cells, list[str]]:
    pairs = list(map(split_unit, cells.texts))
    return cells.with_texts([text for text, _ in pairs]), [own for _, own in pairs]


Columns = dict[str, list[int]]  # For each role, the columns that could fill it.


@dataclass(frozen=True)
class Vocabulary:
    """The usual headings of a kind of table, and the ones that the user ``named`` for a role."""

    kind: str
    named: Mapping[str, Sequence[str]]

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(_NAMES[self.kind])

    @property
    def of_each_column(self) -> str:
        """The role that the headings of several columns of responses may fill."""
        return "analyte" if self.kind == "estimate" else "sample"

    def declines(self, role: str) -> bool:
        """Whether the user said that no column has this role."""
        return list(self.named.get(role, [])) == ["none"]

    def by_column(self, role: str) -> bool:
        """Whether the user said that the headings of the responses fill this role."""
        return list(self.named.get(role, [])) == [EACH_COLUMN]

    def match(self, row: Row, sheet: Sheet | None = None) -> Columns:
        """The columns that could fill each role, if this row is a header.

        These are guesses, by which tables are found. ``obey.obey`` has the last word.
        """
        named = {
            role: sorted({c for name in names if name != "none" for c in matches(name, row)})
            for role, names in self.named.items()
        }
        found = named | self._by_usual_heading(row, named)
        found = {role: columns for role, columns in found.items() if columns}
        if "y" not in found and {"x", "sample"} & set(found) and "1" in row:
            first = row.index("1")  # Replicates may be headed 1, 2, 3 and so on.
            if len(run := [c for c in range(first, len(row)) if row[c] == str(c - first + 1)]) > 1:
                found["y"] = run
        if "well" in found and not named.get("y") and (read := _wavelengths(row)):
            found["y"] = read
        if sheet and len(found) > 1 and (lettered := sheet.places(self.named.get("y", ()))):
            found["y"] = lettered
        return found

    def _by_usual_heading(self, row: Row, named: Columns) -> Columns:
        """For each role that is still open, the columns with its clearest heading."""
        taken = {column for columns in named.values() for column in columns}
        settled = {role for role in named if named[role] or self.declines(role)}
        ranked: dict[str, dict[int, list[int]]] = {}
        for column, heading in enumerate(row):
            known = heading and column not in taken and _role(self.kind, heading)
            if known and known[0] not in settled:
                role, rank = known
                if role == "sample" and heading.endswith("#"):  # It only counts the samples.
                    rank += 1
                ranked.setdefault(role, {}).setdefault(rank, []).append(column)
        return {role: ranks[min(ranks)] for role, ranks in ranked.items()}


def _wavelengths(row: Row) -> list[int]:
    """A plate reader may head its readings 485,528, and follow them with their Count and Mean."""
    if any(_role("estimate", heading) == ("y", 0) for heading in row):
        return []
    return [c for c, heading in enumerate(row) if re.fullmatch(r"[2-9]\d\d(,[2-9]\d\d)?", heading)]


def matches(name: str, row: Row) -> list[int]:
    """The columns headed ``name``: exactly, or failing that loosely, or without their unit."""
    for form in (str.strip, words, lambda text: words(_BRACKETS.sub(" ", text[:200]))):
        wanted = form(name)
        if wanted and (found := [i for i, heading in enumerate(row) if form(heading) == wanted]):
            return found
    return []
