"""Several machines in one cell: `Saw|Laser`, `Saw, Laser`, `M1/M2`, `[4 5]` and the like."""

import re
from collections.abc import Collection, Container, Iterable

from gnnsched.formats.sheets import trimmed


def _between(mark: str) -> re.Pattern[str]:
    """What stands in brackets, as in `Press (200 t, old)`, belongs to its name."""
    return re.compile(rf"\([^()]{{0,200}}\)|({mark})", re.IGNORECASE)


_SURE = _between(r"[|;；、｜]|或|または|\s(?:or|oder|ou|oppure|lub|nebo|eller|veya|или|atau|또는)\s")
_COMMA = _between("[,，]")
# These also stand within names, so they need a sign that the parts are machines.
_UNSURE = _between(r"[/／\r\n]|\s(?:o|u|of)\s")
_SPACE = _between(r"\s")
_BOTH = _between(r"[+&]|\s(?:and|und|et|y|e)\s")
_NUMBERED = re.compile(r"(\D*?)[-\s]?\d+[a-z]?|(.+)[-\s][A-Z]")
_PREFIX = re.compile(r"(.*\D)\d+")
_LONGEST = 20_000  # characters of a cell that may be a list


def _split(text: str, marks: re.Pattern[str]) -> list[str]:
    cuts = [match.span(1) for match in marks.finditer(text) if match[1]]
    starts, ends = [0, *(end for _, end in cuts)], [*(start for start, _ in cuts), len(text)]
    parts = (trimmed(text[start:end]) for start, end in zip(starts, ends, strict=True))
    return [part for part in parts if part] if cuts else [text]


def _unquoted(name: str) -> str:
    return name[1:-1].strip() or name if len(name) > 2 and name[0] == name[-1] in "'\"" else name


def _inside_brackets(text: str) -> str | None:
    inner = text[1:-1].strip()
    is_list = text[:1] + text[-1:] in ("[]", "{}", "()") and inner and text[0] not in inner
    return inner if is_list else None


def _completed(parts: list[str]) -> list[str]:
    """`Lathe 1, 2` stands for `Lathe 1, Lathe 2`."""
    prefix = _PREFIX.fullmatch(parts[0])
    if prefix and all(part.isdecimal() for part in parts[1:]):
        return [parts[0], *(prefix[1] + part for part in parts[1:])]
    return parts


def are_siblings(parts: list[str]) -> bool:
    """Whether they differ only in a number or a letter. Long bare numbers are rather parts of one code."""
    found = [_NUMBERED.fullmatch(part) if len(part) < 200 else None for part in parts]
    stems = {match and (match[1] or match[2] or "") for match in found}
    return len(stems) == 1 and None not in stems and (stems != {""} or max(map(len, parts)) <= 2)


def _describes(parts: list[str]) -> bool:
    """As in `Saw, large` and `Press, 200 t`."""
    return parts[0][0].isupper() and all(part[0].islower() or part[0].isdigit() for part in parts[1:])


def _choice(text: str, known: Container[str], is_list: bool) -> list[str]:
    if len(text) > _LONGEST:
        return [text]
    if inner := _inside_brackets(text):
        quoted = re.findall(r"""'[^']+'|"[^"]+\"""", inner)
        return [_unquoted(name) for name in quoted or _choice(inner, known, True)]
    if len(parts := _split(text, _SURE)) > 1:
        return [name for part in _completed(parts) for name in _choice(part, known, False)]
    if len(parts := _split(text, _COMMA)) > 1:
        full = _completed(parts)
        if is_list or all(part in known for part in parts) or not _describes(parts):
            return parts if all(part in known for part in parts) else full
        if are_siblings(full):
            return full
    if len(parts := _split(text, _UNSURE)) > 1:
        full = _completed(parts)
        if any(part in known for part in full) or are_siblings(parts):
            return full
        if is_list or " / " in text:
            return full
    if len(parts := _split(text, _SPACE)) > 1 and (
        are_siblings(parts) or (is_list and all(part.isdecimal() or part in known for part in parts))
    ):
        return parts
    return [text]


def machines_in_cells(cells: Collection[str], are_lists: bool = False) -> dict[str, list[str]]:
    """The machines of each cell that is more than one name. The other cells show what a machine is called."""
    known = {name for cell in cells for name in _choice(cell, (), are_lists)}
    choices = {cell: list(dict.fromkeys(_choice(cell, known, are_lists))) for cell in cells}
    return {cell: names for cell, names in choices.items() if names != [cell]}


def listed_machines(cell: str, known: Container[str]) -> list[str]:
    """The same, where a sheet lists all machines. If no way to split gives only those, the likeliest way."""
    inner = _inside_brackets(cell) or cell
    ways = (
        [_split(inner, marks) for marks in (_SURE, _COMMA, _UNSURE, _SPACE)] if len(cell) <= _LONGEST else []
    )
    for parts in filter(None, ways):
        for names in (list(map(_unquoted, parts)), _completed(parts)):
            if all(name in known for name in names):
                return list(dict.fromkeys(names))
    return list(dict.fromkeys(_choice(cell, known, False)))


def joins_machines(cell: str, known: Container[str]) -> bool:
    """`Saw + Crane` could be a choice, both at once, or one name."""
    parts = _split(cell, _BOTH) if len(cell) <= _LONGEST else []
    return len(parts) > 1 and (all(part in known for part in parts) or are_siblings(parts))


def may_be_list(cell: str) -> bool:
    return len(cell) <= _LONGEST and max(len(_split(cell, marks)) for marks in (_COMMA, _UNSURE)) > 1


def read_as_they_stand(names: Iterable[str]) -> bool:
    every = set(names)
    return not machines_in_cells(every) and not any(joins_machines(name, every) for name in every)
