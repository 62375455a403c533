"""Answers in words as ordered levels."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from lvggm.io.numbers import MISSING

MOST_LEVELS = 12

# Lowest first. A bar separates the spellings of one level.
_SCALES = [
    "no|n|nay, maybe, yes|y|yea",
    "false, true",
    "absent, present",
    "incorrect|wrong, correct|right",
    "never, almost never|hardly ever, very rarely, rarely|seldom, occasionally, sometimes, "
    "about half the time, fairly often, often|frequently, very often|very frequently, "
    "usually|most of the time, almost always, always",
    "none of the time, a little of the time, some of the time, a good bit of the time, "
    "most of the time, all of the time",
    "not at all, several days, more than half the days, nearly every day",
    "never, yearly, monthly, weekly, daily",
    "none|absent, minimal, very mild, mild, moderate, severe, very severe, extreme",
    "none, very low, low, medium|moderate, high, very high",
    "very poor|very bad, poor|bad, fair|average, good, very good, excellent",
]
# What can stand before or after any one word, such as "agree" or "likely", weakest first.
_DEGREES = (
    "slightly|a little|a little bit|mildly, somewhat|partly, moderately|fairly, "
    "mostly|quite|quite a bit, , very|strongly|very much|a lot, "
    "extremely|completely|totally|very strongly|a great deal"
)
_OPPOSITES = [("positive", "negative"), ("easy", "difficult"), ("support", "oppose")]
_OPPOSITES += [("favor", "oppose"), ("better", "worse"), ("good", "bad")]
_MIDDLE = re.compile(r"neutral|undecided|neither\b.*|.* n?or .*")
_NO_ANSWER = re.compile(
    r"(i )?(don'?t|do not) know|dk|not sure|unsure|unknown|refused?|declined?|skipped|no answer"
    r"|no opinion|not applicable|does not apply|(i )?prefer not to (say|answer)|n/?a|.*\(n/?a\)"
)
_NUMBERED = re.compile(r"\(?(\d+)\)?(?:[ .:=–-]+[^\d]+)?|[^\d]+ \((\d+)\)")

Order = dict[str, float]


def plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("’", "'").replace("_", " ")
    return text if text in MISSING else " ".join(text.split()).rstrip(".!")


def is_no_answer(word: str) -> bool:
    label = re.sub(r"^\(?-?\d+\)?[ .:=–-]+| \(-?\d+\)$", "", word)
    return word in MISSING or _NO_ANSWER.fullmatch(label) is not None


def is_midpoint(word: str, code: float, others: Iterable[float]) -> bool:
    """Between other answers, "not sure" is a level."""
    low, high = min(others, default=code), max(others, default=code)
    return low < code < high and re.search("sure|know|opinion", word) is not None


def order_of(words: Iterable[str], given: Sequence[Sequence[str]]) -> tuple[str, Order] | None:
    """Return the name of the scale that holds these plain words, and each one's place on it.

    A word such as "none" is a level if the scale has it, and else no answer.
    """
    words = sorted(words)
    answers = [word for word in words if not is_no_answer(word)]
    scales: list[Order] = [{plain(one): i for i, one in enumerate(levels)} for levels in given]
    for scale in scales + [_rungs(scale) for scale in _SCALES]:
        if answers and set(answers) <= set(scale):
            return ",".join(scale), {word: scale[word] for word in words if word in scale}
    return _numbered(words, answers) or _by_degree(answers)


def _rungs(scale: str) -> Order:
    return {word: i for i, rung in enumerate(scale.split(", ")) for word in rung.split("|")}


def _numbered(words: list[str], answers: list[str]) -> tuple[str, Order] | None:
    """As in "1 - Never" or "Agree (4)", often with bare numbers between the ends."""
    codes = {word: int(m[1] or m[2]) for word in words if (m := _NUMBERED.fullmatch(word))}
    found = {word: codes[word] for word in answers if word in codes}
    is_labelled = len({re.sub(r"[\d\W]", "", word) for word in found} - {""}) > 1
    if is_labelled and len(set(found.values())) == len(answers):
        middle = [word for word, code in codes.items() if is_midpoint(word, code, found.values())]
        return "numbered", {word: codes[word] for word in codes if word in found or word in middle}
    return None


def _by_degree(answers: list[str]) -> tuple[str, Order] | None:
    """One word or its opposite, in several degrees."""
    degrees = {word: place + 1 for word, place in _rungs(_DEGREES).items()}
    degrees |= {"not at all": -len(degrees), "not very": -1, "not": -2}
    pattern = "|".join(sorted(filter(None, degrees), key=len, reverse=True))
    parts = {}
    for word in filter(lambda word: not _MIDDLE.fullmatch(word), answers):
        degree = re.search(rf"^({pattern})\b|\b({pattern})$", word)
        said = degree[0] if degree else ""
        parts[word] = degrees[said], word.replace(said, "", 1).strip()
    stems = {stem for _, stem in parts.values()}
    base = re.sub("^dis(?=agree)", "", min(stems, key=len, default="-"))
    base = next((high for high, low in _OPPOSITES if base in (high, low)), base)
    signs = {base: 1} | {prefix + base: -1 for prefix in ("dis", "un", "in", "im")}
    signs |= {low: -1 for high, low in _OPPOSITES if high == base}
    # "Treated" beside "untreated" describes the samples, and is no answer to a question.
    is_graded = len(answers) > 2 or base == "agree"
    if not (stems and is_graded and stems <= set(signs)):
        return None
    places = {word: signs[stem] * degree for word, (degree, stem) in parts.items()}
    return base, {word: places.get(word, 0) for word in answers}
