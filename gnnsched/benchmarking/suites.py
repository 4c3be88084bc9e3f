"""The shops of a suite. They are loaded one at a time, so that a large suite takes little memory."""

import logging
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gnnsched.benchmarking.best_known import BEST_KNOWN, Records
from gnnsched.errors import FormatError, GnnschedError, UsageError, did_you_mean, shown
from gnnsched.files import PathLike
from gnnsched.formats.instances import find_instances
from gnnsched.formats.places import in_file
from gnnsched.formats.reading import read
from gnnsched.formats.text_encoding import decode, read_bytes
from gnnsched.generating import DEFAULT_JOBS, SETTINGS, generate
from gnnsched.generators import taillard
from gnnsched.shop.model import Shop

Suite = PathLike | Sequence[Shop]
Reading = Mapping[str, Any]  # options of `read`
_TAILLARD = "taillard-flow"
_GENERATED_SHOPS, _GENERATED_JOBS = 10, 20
_RULES_OF_THE_SHOP = frozenset({"blocking", "permutation", "pausing", "shifts"})

log = logging.getLogger("gnnsched")


class Case(NamedTuple):
    name: str
    jobs: int
    machines: int | None  # None where a setting draws their number
    load: Callable[[], Shop]
    best_known: float | None = None
    sources: tuple[Path, ...] = ()
    objective: str = "makespan"  # of best_known

    @property
    def size(self) -> str:
        return f"{self.jobs} jobs" if self.machines is None else f"{self.jobs}x{self.machines}"


def cases_of(
    suite: Suite, sizes: Sequence[int] | None = None, count: int | None = None, reading: Reading | None = None
) -> list[Case]:
    """The first `count` shops of each size class whose number of jobs is among `sizes`."""
    if reading and not (isinstance(suite, str | os.PathLike) and os.path.exists(suite)):
        raise UsageError(f"{next(iter(reading))} is an option for reading files, and this suite has none.")
    if isinstance(suite, str) and suite in SETTINGS and not os.path.exists(suite):
        return [
            Case(f"{suite}-{jobs}-{seed}", jobs, None, partial(generate, suite, jobs, seed))
            for jobs in dict.fromkeys(sizes or [DEFAULT_JOBS.get(suite, _GENERATED_JOBS)])
            for seed in range(count or _GENERATED_SHOPS)
        ]
    cases, seen = sorted(_all_cases(suite, reading or {}), key=lambda case: case[1:3]), Counter[str]()
    if missing := set(sizes or ()) - (present := {case.jobs for case in cases}):
        listed = ", ".join(map(str, sorted(present)))
        raise UsageError(f"the suite has no shop of {min(missing)} jobs. Its job counts are {listed}.")
    chosen = []
    for case in cases:
        seen[case.size] += 1
        if (not sizes or case.jobs in sizes) and seen[case.size] <= (count or math.inf):
            chosen.append(case)
    return chosen


def objective_of(cases: Sequence[Case]) -> str:
    """The objective that a suite is meant for."""
    rated = [case for case in cases if case.best_known] or cases
    if len(objectives := sorted({case.objective for case in rated})) > 1:
        raise UsageError(f"the suite has values for {' and for '.join(objectives)}. Choose with --objective.")
    return objectives[0]


def _all_cases(suite: Suite, reading: Reading) -> list[Case]:
    if not isinstance(suite, str | os.PathLike):
        return _given(suite)
    path = Path(suite)
    if os.path.isdir(path):
        return _in_folder(path, reading)
    if os.path.exists(path):
        return list(_in_file(path, Records(path.parent), reading))
    if suite == _TAILLARD:
        return [_taillard(number) for number in range(1, taillard.INSTANCES + 1)]
    if str(suite).lower().startswith("taillard:"):
        return [_taillard(int(read(suite).name.removeprefix("ta")))]
    known = [_TAILLARD, *SETTINGS]
    raise UsageError(
        f"{suite}: there is no such folder, file or suite.{did_you_mean(suite, known)} "
        f"The suites are {', '.join(known)}."
    )


def _given(shops: Sequence[Shop]) -> list[Case]:
    if not isinstance(shops, Sequence) or not shops or not all(isinstance(shop, Shop) for shop in shops):
        raise UsageError(f"the suite must be a path, a name or a list of shops, not {shown(shops)}.")
    uses = Counter(shop.name for shop in shops)
    return [
        Case(
            shop.name if shop.name and uses[shop.name] == 1 else f"{shop.name or 'shop'} {index + 1}",
            len(shop.jobs),
            len(shop.machines),
            partial(shops.__getitem__, index),
        )
        for index, shop in enumerate(shops)
    ]


def _taillard(number: int) -> Case:
    load = partial(taillard.taillard, number)
    return Case(f"ta{number:03}", *taillard.size(number), load, taillard.best_known(number))


def _in_folder(folder: Path, reading: Reading) -> list[Case]:
    """Its files, and those in other folders that its table names."""
    records, cases, failures = Records(folder), [], []
    try:
        paths = [
            path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))
        ]
    except OSError as error:
        raise FormatError(f"{folder}: cannot be read: {error.strerror}.") from None
    own = {path.name for path in paths}
    paths += {folder / row.file for row in records.rows if Path(row.file).name not in {row.file, *own}}
    routings = Path(reading.get("routings") or records.path).resolve()
    for path in sorted(paths, key=_natural_order):
        if path.name != BEST_KNOWN and path.resolve() != routings:
            try:
                cases += list(_in_file(path, records, reading))
            except GnnschedError as error:
                if records.find(path.name).value:
                    raise
                failures.append(error)
    if not cases:
        raise UsageError(f"{folder}: holds no shop. {failures[0] if failures else 'It has no files.'}")
    for failure in failures:
        log.warning("Left out of the suite: %s", failure)
    stems = Counter(case.name for case in cases)
    return [case if stems[case.name] == 1 else case._replace(name=_long_name(case)) for case in cases]


def _long_name(case: Case) -> str:
    return f"{case.name} ({case.sources[0].name})"


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def _in_file(path: Path, records: Records, reading: Reading) -> Iterator[Case]:
    """Each shop is read now, so that a bad file is reported before hours of runs."""
    stem, sources = path.stem.encode(errors="replace").decode(), (path, records.path)

    def case(name: str, instance: int | None = None) -> Case:
        record = records.find(name, "" if instance else path.name)
        options = {"instance": instance, "blocking": record.blocking, **reading}
        shop = read(path, **options)
        # A best known value holds only for the problem that the suite poses.
        is_changed = not _RULES_OF_THE_SHOP.isdisjoint(reading) and shop != read(
            path,
            **{key: options[key] for key in options.keys() - _RULES_OF_THE_SHOP},
            blocking=record.blocking,
        )
        load, best_known = partial(read, path, **options), None if is_changed else record.value
        return Case(name, len(shop.jobs), len(shop.machines), load, best_known, sources, record.objective)

    try:
        yield case(stem)
    except UsageError:
        with in_file(path):
            instances = find_instances(decode(read_bytes(path)))
        if len(instances) < 2 or "instance" in reading:
            raise
        yield from (case(found.name or f"{stem}-{n}", n) for n, found in enumerate(instances, 1))
