"""What a header says, which column it makes which field, and which row of a sheet holds the headers."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from gnnsched.formats.notation import UNIT_WORDS
from gnnsched.formats.sheets import Cell, Row, Sheet, filled
from gnnsched.formats.tables import words
from gnnsched.formats.tables.column_choices import ColumnChoices
from gnnsched.formats.tables.words import Vocabulary, Words, pattern, unaccented

PIECES = (
    "pieces?|pcs?|units?|parts?|items?|each|ea|stück|stk|st|teil|einheit|pièces?|unités?|piezas?|pza"
    "|unidade?s?|uds?|pezzo|pezzi|pz|unità|peças?|pç|un|u|stuks?|sztuk[aęi]?|szt|kus|ks|styck|adet|parça"
    "|штук[уа]?|шт|件|个|個|台|개"
)
_SEARCHED_ROWS = 100
_UNITS = {unaccented(word): unit for word, unit in UNIT_WORDS.items()}
_PER = r"(?:/|\b(?:per|pro|je|par|por|pour|al|a|na|за|на)\b)"
_PER_PIECE = pattern(
    rf"{_PER} ?(?:(\d{{1,6}}) ?(?:{PIECES})?|(?:{PIECES}))(?:\b\.?|$)|\b(?:each|unitaire|unit[aá]rio"
    r"|jednostkowy)\b|单件|每件|單件|1?[個个]?[当あ]たり|개당|\b(?:adet|parça) başına?\b"
)
_PER_JOB = pattern(rf"{_PER} ?(?:batch|lot|order|job|los|auftrag|lote|lotto)\b")
_RATE = pattern(rf"\b(?:{PIECES}|output|qty|quantity) ?{_PER} ?({'|'.join(_UNITS)}|stunde|heure|hora|ora)\b")
_TOTAL = re.compile(
    r"\b(?:(?:sub)?total[se]?|sum|somme|(?:zwischen|gesamt)?(?:summe|ergebnis)|gesamt)\b|^(?:合计|合計|итого)"
)
_MASS = re.compile(r"^(?:weight|gewicht|poids)[\s,/(\[]+(?:in )?(?:kg|g|t|lbs?)\b")
# In Japanese and Korean, "time" and "hours" are one word, which only brackets make a unit.
_UNIT_SUFFIX = re.compile(
    rf"(?:[\s,/]+(?!時間|시간)|[\s,/]*[(\[]\s*)(?:[ie]n\s+)?({'|'.join(_UNITS)})\.?[\s,;]*[)\]]?$"
)


class Heading(NamedTuple):
    word: str  # letters and digits only, in lower case
    unit: str | None = None
    pieces: int = 0  # for how many pieces its times are, if it says so


@lru_cache(maxsize=4096)
def _parsed(title: str) -> tuple[Heading, str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unaccented(title)).replace("_", " ")
    text = re.sub(r"(?i)\bper-", "per ", text)
    text = " ".join(_PER_JOB.sub("", unaccented(text.casefold())).split())
    if _MASS.search(text):  # "Weight (kg)" is no priority.
        return Heading("mass"), "mass"
    if rate := _RATE.search(text):
        return Heading("piecerate", _UNITS.get(rate[1], "hours")), "piecerate"
    per = _PER_PIECE.search(text)
    if per and per[1] and per[0].rstrip()[-1].isdigit() and int(per[1]) not in (100, 1000):
        per = None  # as in "Line 1/2"
    if per:
        text = re.sub(r"[(\[]\s*[)\]]", "", text.replace(per[0], " ", 1)).strip()
    suffix = _UNIT_SUFFIX.search(text)
    bare = re.sub(r"[(\[].*", "", text[: suffix.start()] if suffix else text)
    word = "".join(filter(str.isalnum, bare))
    is_unit = len(word) > 2 or per
    unit = _UNITS[suffix[1]] if suffix else _UNITS.get(word) if is_unit else None
    if per and (word in words.LONG["duration"] or word in words.LONG["piece_time"] or word in ("", *_UNITS)):
        word = "piecetime"
    spaced = " ".join(re.findall(r"[^\W_]+|[#%€$£°]", text))
    return Heading(word, unit, int(per[1] or 1) if per else 0), spaced + " perpiece" * bool(per)


def heading(cell: Cell) -> Heading:
    """`Processing time (min)` is the word `processingtime` with the unit `minutes`."""
    return _parsed(cell[:100])[0] if isinstance(cell, str) else Heading("")


def spaced(cell: Cell) -> str:
    """The header's words in lower case, for a pattern to search."""
    return _parsed(cell[:100])[1] if isinstance(cell, str) else ""


def says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.search(cell.lower()) is not None


def matches(header: Row, known: Words | Iterable[str]) -> list[int]:
    """The columns that one of the words is over, best first."""
    return _matches(_titles(header), known if isinstance(known, Words) else Words(known))


def _titles(row: Row) -> list[str]:
    """What is per piece is never what its word alone would be."""
    return [
        title.word if title.word == "piecetime" or not title.pieces else ""
        for title in map(heading, row.cells)
    ]


def _matches(titles: list[str], known: Words) -> list[int]:
    rank = known.rank
    return sorted(
        (column for column, title in enumerate(titles) if title in rank), key=lambda at: rank[titles[at]]
    )


def named_fields(
    row: Row, vocabulary: Vocabulary, choices: ColumnChoices | None, needed: Collection[str] = ()
) -> dict[str, int]:
    """The columns that the user chose, or that a known word is over. `needed` ones cannot be ignored."""
    titles = _titles(row)
    columns = choices.fields_in(row, vocabulary) if choices else {}
    if not any(map(str.isalpha, titles)):  # Spares the search in each row of benchmark text.
        return columns
    barred = choices.claimed(row, vocabulary) if choices else set()
    for field, known in vocabulary.items():
        if field not in columns and not (choices and field in choices.dropped):
            free = (at for at in _matches(titles, known) if at not in columns.values())
            column = next((at for at in free if at not in barred or field in needed), None)
            if column is not None:
                columns[field] = column
    return columns


def guessed_fields(
    row: Row, vocabulary: Vocabulary, choices: ColumnChoices | None, named: dict[str, int]
) -> dict[str, int]:
    """The further fields that a pattern finds."""
    taken = {*named.values(), *(choices.claimed(row, vocabulary) if choices else ())}
    texts = {at: spaced(cell) for at, cell in enumerate(row.cells) if at not in taken}
    columns = {}
    # The duration comes last, as it would take any time that another field has left.
    for field in sorted(vocabulary.keys() - named.keys(), key=lambda field: (field == "duration", field)):
        for like in () if choices and field in choices.dropped else vocabulary[field].patterns:
            if len(found := [at for at, text in texts.items() if like.search(text)]) == 1:
                columns[field] = found[0]
                del texts[found[0]]
                break
    return columns


def _scores(sheet: Sheet, vocabulary: Vocabulary) -> list[tuple[int, int]]:
    rows = sheet.rows[:_SEARCHED_ROWS]
    return [(len(named_fields(row, vocabulary, sheet.choices)), filled(row.cells)) for row in rows]


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> int | None:
    """The index of the row that names the most fields. Titles may stand above it."""
    scores = _scores(sheet, vocabulary)
    best = max(scores, default=(0, 0))
    return scores.index(best) if best[0] else None


def best_score(sheet: Sheet, vocabulary: Vocabulary) -> tuple[int, int]:
    best = max(_scores(sheet, vocabulary), default=(0, 0))
    return best if best[0] else (0, 0)


def header_fields(sheet: Sheet, vocabulary: Vocabulary, guessing: bool = False) -> dict[str, int]:
    at = find_header(sheet, vocabulary)
    if at is None:
        return {}
    named = named_fields(sheet.rows[at], vocabulary, sheet.choices)
    return named | guessed_fields(sheet.rows[at], vocabulary, sheet.choices, named) if guessing else named


def header_index(sheet: Sheet, vocabulary: Vocabulary) -> int:
    """Where no row names a field, the header is the first that is more than a title."""
    found = find_header(sheet, vocabulary)
    if found is not None:
        return found
    return next((at for at, row in enumerate(sheet.rows[:_SEARCHED_ROWS]) if filled(row.cells) > 1), 0)
