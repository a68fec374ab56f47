"""What a column's heading says about its role, whatever its case, spacing or unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from .sheet import Row

_ID = "( ?(id|name|no|nr|number|code|label))?"
_AMOUNT = (
    "((known|nominal|expected|true|target|standard|std|relative) )?(concentration|concn?|amount)"
)
_SIGNAL = (
    "(raw )?(response|signal|reading|absorbance|absorption|abs|od|optical density|fluorescence"
    "|luminescence|rfu|rlu|intensity|(peak )?(area|height)|area ratio)"
    r"|a \d{3}|(rep|replicate|repeat|trial) (\d+|[a-f])"
)
_COUNT = (
    "((number|no|n) (of )?)?"
    "(responders|responded|responding|affected|dead|deaths|killed|positives?|events)"
)
_TOTAL = "((number|no|n) (of )?)?(total|subjects|tested|exposed|treated)|n|group size"
_DOSE = (f"(relative )?dos(e|age)|{_AMOUNT}", "x|level")
_WELL = (f"wells?{_ID}|well position", "position")
_TO_ESTIMATE = "unknown( sample)?|unkn?|sample|specimen|analyte|qc( sample)?|(quality )?control"

# For each kind of table and each role: the clear names, then those that serve failing a clear one.
_NAMES = {
    "estimate": {
        "x": (f"{_AMOUNT}|standard value", "x|level|dose|spiked?|nominal|known"),
        "y": (_SIGNAL, "y|value|result|measured|measurement|density|counts?|cps|cpm"),
        "sample": (f"(sample|specimen){_ID}", "name|id|label|unknown"),
        "dilution": ("(dilution|dil)( ?factor)?", "df"),
        "plate": (f"plate{_ID}",),
        "lab": (f"(lab|laboratory){_ID}",),
        "well": _WELL,
        "role": ("((sample|well) )?(type|role)|task",),
    },
    "dose": {
        "x": _DOSE,
        "y": (_COUNT, "response|y|r"),
        "n": (_TOTAL,),
        "sample": (f"(sample|compound|substance|preparation){_ID}", "name"),
    },
    "potency": {
        "x": _DOSE,
        "y": (f"{_SIGNAL}|{_COUNT}", "y|r|value|result"),
        "n": (_TOTAL,),
        "sample": (f"(preparation|prep){_ID}", f"(sample|compound|substance){_ID}|name"),
        "blocks": (f"(blocks?|litter){_ID}",),
        "well": _WELL,
    },
}
KINDS = tuple(_NAMES)
_UNIT = "[fpnuμmcdk]?(g|l|m|mol|iu|u|v|au|s)|pp[mbt]|per|in|percent|pct|copies|cfu|cps|units?"
_INDEX = r"(rep|replicate|repeat|trial|run) (\d+|[a-f])|(?<= )(\d{1,2}|[a-f])$"
# What may follow a name without changing its meaning.
_TAILS = {"x": rf"( ({_UNIT})( 1)?)*", "y": rf"( ({_UNIT}|at|rep|replicate|run|\d+|[a-f]))*"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_SIGN = re.compile(r"(?:^|[ ,(\[])([^\W\d_]{1,6}/\w{1,6}|pp[mbt]|[pnµμum]M|%)[)\]]?$")
_SUMMARY = re.compile(r"\b(mean|average|avg|median|sd|cv|calc|calculated|found|log)\b")


def _words(text: str) -> str:
    text = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold().replace(".d.", "d ")))


@lru_cache(maxsize=4096)
def _role(kind: str, heading: str) -> tuple[str, int] | None:
    """The role that a heading names, and how clearly: 0 is the clearest."""
    if len(heading) > 200 or _SUMMARY.search(_words(heading)):
        return None
    name = _words(_BRACKETS.sub(" ", heading.replace("O.D", "OD")))
    for role, ranks in _NAMES[kind].items():
        for rank, names in enumerate(ranks):
            if re.fullmatch(f"({names}){_TAILS.get(role, '')}", name):
                return role, rank
    return None


def names_analytes(heading: str) -> bool:
    return bool(re.fullmatch(f"(analyte|compound|component|element){_ID}", _words(heading)))


def marks_unknown(role: str) -> bool:
    """Whether a row of this type is to be estimated, whatever concentration stands in it."""
    return bool(re.fullmatch(rf"({_TO_ESTIMATE})( \d+)?", _words(role)))


def stem(heading: str) -> str:
    """A heading less its replicate's number. OD 1 and OD 2 share one; OD450 and OD570 do not."""
    return " ".join(re.sub(_INDEX, "", _words(heading)).split()) if not heading.isdigit() else ""


def unit(text: str, strict: bool = False) -> str:
    """What is in brackets or, if there are none or we are ``strict``, what looks like a unit."""
    found = (not strict and _BRACKETS.search(text[:200])) or _UNIT_SIGN.search(text[:200])
    return found[1].strip() if found else ""


@dataclass(frozen=True)
class Vocabulary:
    """The usual headings of a kind of table, and the ones that the user ``named`` for a role."""

    kind: str
    named: Mapping[str, Sequence[str]]

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(_NAMES[self.kind])

    def match(self, row: Row) -> dict[str, list[int]]:
        """The columns that could fill each role, if this row is a header."""
        found = {role: self._named(role, row) for role in self.named}
        taken = {column for columns in found.values() for column in columns}
        # A named role may go by its usual name in a second table, but never beside the named one.
        settled = {role for role in found if found[role] or list(self.named[role]) == ["none"]}
        best: dict[str, int] = {}
        for column, heading in enumerate(row):
            known = heading and column not in taken and _role(self.kind, heading)
            if known and known[0] not in settled:
                role, rank = known
                if rank < best.get(role, 2):
                    best[role], found[role] = rank, []
                if rank == best[role]:
                    found[role].append(column)
        found = {role: columns for role, columns in found.items() if columns}
        if "y" not in found and {"x", "sample"} & set(found) and "1" in row:
            first = row.index("1")  # Replicates headed 1, 2, 3.
            run = [c for c in range(first, len(row)) if row[c] == str(c - first + 1)]
            found |= {"y": run} if len(run) > 1 else {}
        return found

    def _named(self, role: str, row: Row) -> list[int]:
        columns = [matches(name, row) for name in self.named[role] if name != "none"]
        return sorted({column for each in columns for column in each})


def matches(name: str, row: Row) -> list[int]:
    """The columns headed ``name``: exactly, or failing that loosely, or without their unit."""
    for form in (str.strip, _words, lambda text: _words(_BRACKETS.sub(" ", text[:200]))):
        wanted = form(name)
        if wanted and (found := [i for i, heading in enumerate(row) if form(heading) == wanted]):
            return found
    return []
