"""The words that people put over columns and on sheets, and finding the row that has them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from gnnsched.formats.notation import UNIT_WORDS
from gnnsched.formats.sheets import Cell, Row, Sheet, filled

# Each field's words, without accents. Where two columns match, the earlier word wins.
Vocabulary = Mapping[str, Sequence[str]]

_SEARCHED_ROWS = 100
_TOTAL = re.compile(r"\b(?:(?:sub)?total[se]?|sum|somme|(?:zwischen|gesamt)?(?:summe|ergebnis)|gesamt)\b")
_MASS = re.compile(r"^(?:weight|gewicht|poids)[\s_,/(\[]+(?:in )?(?:kg|g|t|lbs?)\b")
_UNIT_SUFFIX = re.compile(rf"[\s_,/(\[]+(?:in[\s_]+)?({'|'.join(UNIT_WORDS)})\.?[)\]]?$")


def _words(text: str, *suffixes: str) -> tuple[str, ...]:
    return tuple(word + suffix for word in text.split() for suffix in ("", *suffixes))


def _labels(text: str) -> tuple[str, ...]:
    """Words for a name or a number, also as in `Order no.`, `Auftragsnummer` and `N° de commande`."""
    after = _words(text, "id", "name", "no", "nr", "num", "number", "code", "nummer", "snummer", "snr")
    return after + tuple(before + word for word in text.split() for before in ("n", "no", "nde", "numerode"))


_JOB = _labels(
    "job order workorder productionorder prodorder manufacturingorder shoporder wo mo "
    "auftrag fertigungsauftrag commande ordre ordredefabrication of orden pedido ordine commessa batch lot"
)
_STEP = _labels(
    "operation step op opn sequence seq opseq operationsequence routingstep "
    "arbeitsgang vorgang arbeitsschritt schritt avo etape phase operacion paso operazione fase"
)
_MACHINE = _labels(
    "machine workcentre workcenter resource workstation station equipment "
    "maschine arbeitsplatz anlage ressource poste postedetravail postedecharge maquina macchina"
)
_DURATION = _words(
    "duration processingtime processtime proctime runtime operationtime optime machiningtime "
    "operationduration processingduration taskduration worktime timerequired estimatedtime esttime "
    "plannedtime standardtime stdtime "
    "dauer bearbeitungszeit bearbeitungsdauer laufzeit duree tempsoperatoire tempsdetraitement "
    "duracion durata "
    "dur time zeit temps tiempo tempo cycletime processing minutes mins min hours hrs seconds days "
    "minuten stunden heures"
)
_JOB_FIELDS = {
    "release": _words("release released earlieststart ready available arrival", "date", "time", "at")
    + _words("availablefrom notbefore freigabe freigabedatum fruhesterstart")
    + _words("disponibilite datededisponibilite lancement datedelancement"),
    "due": _words("due deadline delivery promised required", "date", "by", "time", "at")
    + _words("needdate needby shipdate shipby finishby")
    + _words("liefertermin lieferdatum termin endtermin fallig falligkeit falligkeitsdatum")
    + _words("echeance datedecheance datelimite datedelivraison livraison delai fechadeentrega scadenza"),
    "weight": _words("weight priority prio importance jobweight jobpriority orderpriority priorityweight")
    + _words("prioritat gewicht priorite poids prioridad priorita"),
    "family": _labels(
        "family jobfamily productfamily partfamily setupfamily setupgroup productgroup "
        "familie produktfamilie rustfamilie rustgruppe famille familia famiglia"
    ),
}
_PAIR = {
    "from": _words("from source origin previous von de", "family", "machine"),
    "to": _words("to target destination next nach vers", "family", "machine"),
}
_PERIOD = {
    "start": _words("start from begin starts plannedstart von beginn debut", "time", "date", "at"),
    "end": _words("end to until finish ends plannedend bis ende fin", "time", "date", "at"),
}
_LENGTH = _words("time duration minutes hours zeit dauer temps duree")

PARTS = _labels("part item product teil artikel produit article")

WIDE: Vocabulary = {
    "job": _JOB + PARTS + _words("name id"),
    **_JOB_FIELDS,
}
LONG: Vocabulary = {
    "job": WIDE["job"],
    "machine": _MACHINE + _words("machines machinegroup wc line stage"),
    "duration": _DURATION,
    "operation": _STEP + _labels("task position pos stage"),
    **_JOB_FIELDS,
}
PLAN: Vocabulary = {"job": _JOB, "operation": _STEP, "machine": _MACHINE, **_PERIOD, "exact": ("exact",)}
MACHINES: Vocabulary = {
    "machine": _MACHINE + _words("name machines"),
    "group": _words("group machinegroup pool stage gruppe groupe"),
    "count": _words("count copies quantity qty units numberofmachines anzahl nombre"),
    "processing_power": _words("processingpower power runningpower leistung puissance"),
    "idle_power": _words("idlepower standbypower idle"),
    "blocking_power": _words("blockingpower blockedpower"),
    "steam_power": _words("steampower steam"),
    "shifts": _words("shifts shift workinghours schichten horaires"),
}
SETUPS: Vocabulary = {
    **_PAIR,
    "time": _LENGTH + _words("setup changeover", "time") + _words("rustzeit"),
    "machine": _MACHINE,
}
TRANSPORT: Vocabulary = {
    **_PAIR,
    "time": _LENGTH + _words("transport travel transfer", "time", "zeit"),
    "power": _words("power transportpower leistung puissance"),
}
DOWNTIME: Vocabulary = {"machine": _MACHINE, **_PERIOD}

SHEETS: Vocabulary = {
    "shop": _words("shop settings"),
    "machines": _words("machine resource workcentre workcenter", "s") + _words("maschinen"),
    "setups": _words("setup changeover", "s", "times", "matrix") + _words("rustzeiten reglages"),
    "transport": _words("transport travel transfer", "s", "times", "matrix", "zeiten"),
    "downtime": _words("downtime maintenance unavailable unavailability", "s") + _words("wartung arrets"),
}
ORDER_SHEETS = _words("operation routing order job commande", "s") + _words("auftrage")
# Numbers that stand in order lists and are no durations.
_NOT_STAGES = frozenset(
    _labels("quantity qty pieces pcs units amount count price unitprice cost value revenue")
    + _labels("customer client po invoice drawing revision row index week year note notes comment comments")
    + _labels("batchsize lotsize size length width height thickness mass")
    + _words("total sum totaltime totalduration totalhours summe gesamt")
    + _words("menge stuck stuckzahl anzahl preis kunde kundennummer quantite qte prix cantidad quantita")
    + _words("no nr number unnamed0")
    + tuple(WIDE["job"])
    + sum(_JOB_FIELDS.values(), ())
) | {""}
_NOT_TIMES = re.compile(
    r"\b(?:qty|quantity|pcs|price|costs?|value|amount|total|customer|zip|postcode|phone|kg|eur|usd|menge)\b"
    r"|[€£%]|\(\$\)"
)


class Heading(NamedTuple):
    word: str  # letters and digits only, in lower case
    unit: str | None


@lru_cache(maxsize=4096)
def _heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKD", text).casefold().strip()
    if _MASS.search(text):  # "Weight (kg)" is no priority.
        return Heading("mass", None)
    suffix = _UNIT_SUFFIX.search(text)
    bare = re.sub(r"[(\[].*", "", text[: suffix.start()] if suffix else text, flags=re.DOTALL)
    word = "".join(filter(str.isalnum, bare))
    return Heading(word, UNIT_WORDS[suffix[1]] if suffix else UNIT_WORDS.get(word) if len(word) > 2 else None)


def heading(cell: Cell) -> Heading:
    """`Processing time (min)` is the word `processingtime` with the unit `minutes`."""
    return _heading(cell[:100]) if isinstance(cell, str) else Heading("", None)


def may_be_stage(title: str) -> bool:
    return heading(title).word not in _NOT_STAGES and not _NOT_TIMES.search(title.lower().replace("_", " "))


def says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.search(cell.lower()) is not None


def matches(header: Row, words: Sequence[str]) -> list[int]:
    """The columns that one of the words is over, best first."""
    return _matches([heading(cell).word for cell in header.cells], words)


def _matches(titles: list[str], words: Sequence[str]) -> list[int]:
    found = set(titles).intersection(words)
    columns = [column for column, title in enumerate(titles) if title in found]
    return sorted(columns, key=lambda column: words.index(titles[column]))


def fields_in(row: Row, vocabulary: Vocabulary) -> dict[str, int]:
    titles = [heading(cell).word for cell in row.cells]
    if not any(map(str.isalpha, titles)):  # Spares the search in each row of benchmark text.
        return {}
    columns: dict[str, int] = {}
    for field, words in vocabulary.items():
        column = next((at for at in _matches(titles, words) if at not in columns.values()), None)
        if column is not None:
            columns[field] = column
    return columns


def _score(row: Row, vocabulary: Vocabulary) -> tuple[int, int]:
    return len(fields_in(row, vocabulary)), filled(row.cells)


def find_header(sheet: Sheet, vocabulary: Vocabulary) -> int | None:
    """The index of the row that names the most fields. Titles may stand above it."""
    scores = [_score(row, vocabulary) for row in sheet.rows[:_SEARCHED_ROWS]]
    best = max(scores, default=(0, 0))
    return scores.index(best) if best[0] else None


def best_score(sheet: Sheet, vocabulary: Vocabulary) -> tuple[int, int]:
    at = find_header(sheet, vocabulary)
    return (0, 0) if at is None else _score(sheet.rows[at], vocabulary)


def header_fields(sheet: Sheet, vocabulary: Vocabulary) -> dict[str, int]:
    at = find_header(sheet, vocabulary)
    return {} if at is None else fields_in(sheet.rows[at], vocabulary)
