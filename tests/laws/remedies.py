"""Find the options that a message advises, as the file's author would read it."""

import re
from typing import NamedTuple

OPTION = re.compile(r"""(?<![\w-])(--[a-z][a-z0-9-]*)(?: ("[^"]*"|'[^']*'|(?!--)[^\s;()]+))?""")
# Any other plain word after an option is the rest of the sentence, unless the file has it.
KEYWORDS = "none|columns|use|skip|fraction|factor|point|comma|auto|line|origin|quadratic|log"
EXAMPLE = re.compile(r"(as in|such as|for example,?) $")
ADVICE = re.compile(r"\b(give|add|try|use|with|or|and|as in|such as),? $|[:,] $", re.IGNORECASE)


class Remedy(NamedTuple):
    printed: tuple[str, ...]  # The options that it names.
    options: tuple[tuple[str, ...], ...]  # What is typed for it.
    conditional: bool  # It comes with an "if" or a purpose, so it may not apply.
    dropped: tuple[str, ...] = ()  # The options that it takes the place of.


def remedies(message, case, takes_value):
    """Options that are named together make one remedy."""
    message, cells = " ".join(message.removeprefix("invcal: ").split()), repr(case.files).lower()
    for sentence in re.split(r"(?<=\.) (?!--)|; (?=if|to|or)", message):
        groups, end = [], None
        for found in OPTION.finditer(sentence):
            option, value = found[1], (found[2] or "").rstrip(".,:")
            prose = re.fullmatch(f"(?!({KEYWORDS})$)[a-z]+", value) and repr(value) not in cells
            if prose or not takes_value.get(option, True):
                value = ""
            before = sentence[: found.start()]
            if end is None or sentence[end : found.start()].strip() not in ("", ",", "and"):
                example = EXAMPLE.search(before)
                groups.append([] if ADVICE.search(before) or example else None)
            end = found.start() + len(f"{option} {value}".strip())
            if groups[-1] is not None:
                blank = example or re.fullmatch(
                    r"([A-Z]+=)?(AMOUNTS|HEADING|FILE|NAME|VALUE|N)", value
                )
                groups[-1].append((option, "" if blank else value.strip("\"'")))
        for group in filter(None, groups):
            typed = [words for pair in group for words in _typed(*pair, message, case, takes_value)]
            conditional = bool(re.search(r"^to |\b(if|unless)\b", sentence, re.IGNORECASE))
            names = tuple(option for option, _ in group)
            dropped = tuple(re.findall(r"in place of (--[\w-]+)", sentence))
            yield Remedy(names, tuple(dict.fromkeys(typed)), conditional, dropped)


def _typed(option, value, message, case, takes_value):
    """The option as printed. For an example or a blank, the author puts what they know."""
    if value or not takes_value.get(option, True):
        return [(option, value) if value else (option,)]
    if option == "--standards" and case.amounts and all(n in message for n in case.amounts):
        listed = sorted(case.amounts, key=lambda name: message.find(f"'{name}'"))
        return [(option, ",".join(str(case.amounts[name]) for name in listed))]
    return case.known.get(option, [])


def believed(remedy, case):
    """Whether the author, who knows the run, would say yes to what the remedy supposes."""
    matters = {case.headings.get(key) for key in case.matters}
    return all(
        words in case.known.get(words[0], ())
        or words in case.accepts
        or (words[0] == "--ignore" and words[1] in set(case.headings.values()) - matters)
        for words in remedy.options
    )
