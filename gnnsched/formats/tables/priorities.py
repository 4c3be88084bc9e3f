"""A job's weight from its priority: a number, a word such as "high", or a rank such as "A" or "P1"."""

import re

from gnnsched.errors import UsageError, shown
from gnnsched.formats.notation import is_quantity
from gnnsched.formats.sheets import Row
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.table import Table

_NORMAL = 2
_LEVELS = {
    0.5: "verylow lowest minimal sehrniedrig sehrgering trèsbasse trèsfaible muybaja moltobassa muitobaixa "
    "最低",
    1: "low lo l minor niedrig gering basse bas faible baja bajo bassa basso baixa baixo laag niski niska "
    "nízká låg lav düşük низкий низкая rendah 低 低い 낮음 하 noturgent nonurgent",
    _NORMAL: "medium med mid m middle normal standard regular routine moderate average default no n nein "
    "non mittel moyenne moyen normale media medio média estándar gemiddeld normaal midden średni średnia "
    "normalny střední normální medel orta средний средняя обычный sedang 中 普通 一般 正常 通常 보통 중",
    4: "high hi h important major yes y ja oui sí hoch wichtig haute haut élevée élevé alta alto "
    "importante hoog wysoki wysoka vysoká hög høj høy yüksek высокий высокая tinggi 高 高い 重要 높음 상",
    6: "veryhigh sehrhoch trèshaute trèsélevée muyalta moltoalta muitoalta zeerhoog bardzowysoki çokyüksek",
    8: "urgent rush hot expedite expedited express asap dringend eilig eil eilauftrag urgente spoed pilny "
    "pilne naléhavá urgentní brådskande acil срочный срочно mendesak 紧急 加急 急 緊急 至急 急ぎ 긴급",
    16: "critical highest top emergency immediate blocker veryurgent kritisch sofort höchste sehrdringend "
    "critique trèsurgent crítica crítico muyurgente máxima kritiek krytyczny kritik критический 最高 特急 "
    "最優先",
}
_WEIGHTS = {word: weight for weight, text in _LEVELS.items() for word in words.spelled(text)}
_FILLER = words.pattern(r"\d|priorit\w*|priorid\w*|prio\b|优先级|[\W_]")
_RANK = re.compile(r"(?:p|prio|priority)[-\s]?(\d)|([a-e])", re.IGNORECASE)


class Priorities:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.default: float | None = None  # for a job whose cell is empty
        self._by_text: dict[str, float] = {}
        self._mirror: float | None = None
        rows = [row for row in table.rows if table.has(row, "weight")]
        if (
            any(not is_quantity(table.cell(row, "weight")) for row in rows)
            and table.holds(table.columns["weight"]) != "numbers"
        ):
            self._read_words({table.text(row, "weight"): row for row in reversed(rows)})
        elif rows:
            self._read_numbers({table.number(row, "weight") for row in rows})

    def weight(self, row: Row) -> float:
        if self._by_text:
            return self._by_text[self.table.text(row, "weight")]
        number = self.table.number(row, "weight")
        return number if self._mirror is None else round(self._mirror - number, 9)

    def _read_numbers(self, numbers: set[float]) -> None:
        """To many planners, priority 1 is the most urgent, and a weight of 1 is the opposite."""
        table = self.table
        if table.sheet.choices and table.sheet.choices.reverse_priority:
            self._mirror = max(numbers) + (min(numbers) or 1)
        elif (
            len(numbers) > 1
            and headers.heading(table.header.at(table.columns["weight"])).word not in words.PLAIN_WEIGHT
        ):
            table.notice(
                table.header,
                "weight",
                "was read as the weight of a job's lateness, so a higher number counts more. "
                f"If {min(numbers)} is the most urgent, give --reverse-priority.",
            )

    def _read_words(self, rows: dict[str, Row]) -> None:
        table = self.table
        reverse = table.sheet.choices and table.sheet.choices.reverse_priority
        ranks = {text: _rank(text) for text in rows}
        if all(ranks.values()):
            last = max(ranks.values())
            self._by_text = {text: rank if reverse else last + 1 - rank for text, rank in ranks.items()}
        elif reverse:
            raise UsageError(
                f"{table.place(table.header, 'weight')}: holds words, so leave out --reverse-priority."
            )
        else:
            self.default = _NORMAL
            for text, row in rows.items():
                if (word := _FILLER.sub("", words.unaccented(text.casefold()))) not in _WEIGHTS:
                    cause = (
                        f"{shown(text)} is no known priority. Write numbers, or low, normal, high and urgent."
                    )
                    raise table.error(row, "weight", cause)
                self._by_text[text] = _WEIGHTS[word]
        scale = sorted(self._by_text.items(), key=lambda level: -level[1])[:12]
        weights = ", ".join(f"{shown(text)} {weight}" for text, weight in scale)
        table.notice(table.header, "weight", f"was read as these weights of a job's lateness: {weights}.")


def _rank(text: str) -> int:
    """From 1 for the most urgent, or 0 for what is no rank."""
    match = _RANK.fullmatch(text)
    return 0 if match is None else int(match[1]) + 1 if match[1] else "abcde".index(match[2].lower()) + 1
