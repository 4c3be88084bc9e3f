"""Which columns of a wide table are stages. Codes and measures are not, and doubtful ones are refused."""

import re
from statistics import median

from gnnsched.formats.notation import number_readings
from gnnsched.formats.sheets import Cell, as_text
from gnnsched.formats.tables import headers, words
from gnnsched.formats.tables.table import Table
from gnnsched.formats.tables.words import labels, pattern, spelled

_NOT_STAGES = frozenset(
    labels("quantity qty pieces pcs units amount count price unitprice cost value revenue")
    + labels("customer client po invoice drawing revision row index week year note notes comment comments")
    + labels("batchsize lotsize size length width height thickness mass")
    + spelled(
        "total sum totaltime totalduration totalhours summe gesamt no nr number unnamed0 合计 合計 序号 итого"
    )
    + spelled("preis kunde kundennummer prix cliente kw rank parts")
    + tuple(word for field, known in words.WIDE.items() if field != "after" for word in known.rank)
) | {""}
_CODES = (
    "code|codes|no|nr|num|number|id|ref|reference|sku|ean|plu|ral|type|class|category|grade|version|rev|zip"
    "|postcode|phone|nummer|numéro|código|codice|cod|kod|kodu|kode|numer|číslo|код|номер|артикул|typ|tipo|#"
)
_MEASURES = (
    "weight|mass|length|width|height|depth|thickness|diameter|dia|radius|volume|size|density|gsm"
    "|temperature|temp|pressure|speed|viscosity|power|count|rate|margin|profit|penalty|year|week"
    "|poids|longueur|largeur|hauteur|épaisseur|diamètre|taille|peso|largo|ancho|longitud|altura|espesor"
    "|diámetro|volumen|superficie|tamaño|temperatura|lunghezza|larghezza|altezza|spessore|comprimento"
    "|largura|espessura|waga|masa|długość|szerokość|grubość|powierzchnia|hmotnost|délka|šířka|plocha|vikt"
    "|längd|bredd|ağırlık|uzunluk|вес|масса|длина|ширина|площадь"
)
_COMPOUNDS = (
    "nummer|code|nr|gewicht|länge|breite|höhe|dicke|stärke|durchmesser|fläche|volumen|menge|anzahl|zahl"
    "|größe|preis|kosten|temperatur|lengte|breedte|oppervlakte?|编号|代码|编码|番号|コード|번호|코드|重量"
    "|面积|面積|长度|宽度|厚度|温度|寸法"
)
_MONEY = (
    r"qty|quantity|pcs|price|costs?|value|amount|total|customer|kg|eur|usd|menge|precio|prix|prezzo|coste"
    r"|costo|cena"
)
# English puts the noun last, as in "Paint code", and French puts it first, as in "Code peinture".
_LEADING = (
    "code|no|n|nr|ref|id|numéro|código|codice|cod|kod|kode|numer|číslo|код|номер|tipo|poids|peso|longueur"
    "|largeur"
)
_NO_STAGE = pattern(
    rf"\b(?:{_MONEY})\b|[€£%]|(?<!\d )°|\bdue\b|deadline|(?<!to )\b(?:{_CODES}|{_MEASURES})$|#$"
    rf"|(?:{_COMPOUNDS})$|^(?:{_LEADING}) \D+$|^(?:{_MEASURES}) (?:of|de|di|du)\b"
)
_OTHER_UNIT = pattern(
    r"(?:[(\[]\s*(?:in )?|(?<!\d)[\s_/]+)(?:[mckdμµ]?m\^?[23]?|[km]?g|g/m2|kgs|tons?|tonnes?|lbs?|oz"
    r"|sq ?(?:m|ft)|qm|ft[23]?|inch(?:es)?|ml|lit(?:er|re)s?|gal|kwh?|bar|psi|rpm|stk|шт|кг|мм|м[23]?|\$"
    r"|¥)\.?\s*[)\]]?$|[(\[]\s*(?:t|l|in)\s*[)\]]$"
)
_DOUBTFUL = pattern(
    r"^(?:surface|area|colou?r|farbe|couleur|colore|cor|shade|level|group|tolerance|gauge|start|end"
    r"|earliest|latest|target)$|\b(?:area|colou?r)$"
)
# Words for a field that could as well name a stage.
_ORDER_LIKE = spelled("wo mo of so po id is lot batch part order")
_STAGE_LIKE = spelled(
    "delivery release ready livraison lancement freigabe entrega consegna teslim rilascio liberación"
)


def is_stage(table: Table, column: int) -> bool:
    if table.header.at(column) is None or table.holds(column) != "numbers":
        return False
    return not isinstance(title := table.header.at(column), str) or may_be_stage(title)


def may_be_stage(title: str) -> bool:
    heading, text = headers.heading(title), headers.spaced(title).removesuffix(" perpiece")
    if heading.word in _NOT_STAGES or heading.word == "piecerate":
        return False
    if heading.unit:
        return not re.search(r"\btotal\b|\bgesamt", text)
    # "Line M2" is a machine, and "Area m2" a measure.
    unit = _OTHER_UNIT.search(words.unaccented(title[:100]).casefold())
    is_measure = unit and not re.search(r"\b(?:M[23]?|G|[LT](?=\)))\)?$", title[:100])
    bare = headers.spaced(re.sub(r"[(\[].*", "", title[:100]))
    return not (is_measure or _NO_STAGE.search(text) or _NO_STAGE.search(bare))


def refuse_doubtful(table: Table, stages: list[int]) -> None:
    """Headers and numbers that could be a stage's as well as not."""
    chosen = set(table.chosen("stage"))
    sizes = {at: _numbers(table, at) for at in stages}
    middles = {at: median(numbers) for at, numbers in sizes.items() if numbers}
    longest = sorted(middles, key=middles.__getitem__)[-2:]
    with_unit = sum(table.unit(at) is not None for at in stages)
    for column in sorted(sizes.keys() - chosen):
        title = table.header.at(column)
        others = [middles[at] for at in longest if at != column]
        is_odd = 2 <= with_unit == len(stages) - 1 or _are_codes(table, column, others)
        if not table.unit(column) and (is_odd or _DOUBTFUL.search(headers.spaced(title))):
            _refuse(table, column, "a code or a measure", table.flag("ignore", column))
    fields = {at: field for field, at in table.columns.items()}
    for column in sorted({*table.other_columns(), *fields} - {*stages}):
        word, field = headers.heading(table.header.at(column)).word, fields.get(column)
        if column < stages[0] or table.holds(column) != "numbers" or (field and table.chosen(field)):
            continue
        numbers, is_between = _numbers(table, column), column < stages[-1]
        like_times = bool(numbers and middles) and max(numbers) <= 10 * max(middles.values())
        if word in _ORDER_LIKE and like_times and (is_between or table.holds(0) == "text"):
            _refuse(table, column, "the number of an order", table.flag(field or "ignore", column))
        elif (
            field
            and word in _STAGE_LIKE
            and (is_between or (field == "due" and _is_too_early(table, column, stages)))
        ):
            _refuse(table, column, f'the "{field}"', table.flag(field, column))


def _refuse(table: Table, column: int, what: str, flag: str) -> None:
    raise table.error(
        table.header, column, f"could be a stage, or {what}. Give {table.flag('stage', column)} or {flag}."
    )


def _number(cell: Cell) -> float | None:
    return max(number_readings(as_text(cell)).values(), default=None)


def _numbers(table: Table, column: int) -> list[float]:
    return [number for row in table.rows[:200] if (number := _number(row.at(column))) is not None]


def _are_codes(table: Table, column: int, others: list[float]) -> bool:
    """Whole numbers of one length, with leading zeros, or far above all other times and not round."""
    texts = [as_text(cell) for row in table.rows[:200] if (cell := row.at(column)) is not None]
    if (
        not all(text.isascii() and text.isdecimal() for text in texts)
        or len({len(text) for text in texts}) > 1
    ):
        return False
    if len(texts[0]) > 2 and any(text[0] == "0" and text.strip("0") for text in texts):
        return True
    is_round = all(text[-1] == "0" for text in texts)
    return (
        3 < len(texts[0]) < 30 and not is_round and bool(others) and min(map(int, texts)) > 30 * max(others)
    )


def _is_too_early(table: Table, column: int, stages: list[int]) -> bool:
    """Whether no job could be on time, even if it had the shop to itself."""
    if table.unit(column):
        return False
    dues = (
        (_number(row.at(column)), sum(_number(row.at(at)) or 0 for at in stages)) for row in table.rows[:200]
    )
    return all(due < work for due, work in dues if due is not None)
