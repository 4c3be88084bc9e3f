"""The shop: one model for every problem, checked when it is built."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, TypeVar

from gnnsched.errors import ShopError, did_you_mean, shown
from gnnsched.shop import json_form, values
from gnnsched.shop.clock import Clock
from gnnsched.shop.parts import (
    OBJECT_FORM_HINT,
    OPERATION_DETAILS,
    Job,
    Machine,
    Resource,
    Setup,
    Transport,
    store,
)
from gnnsched.shop.source import Source
from gnnsched.shop.tables import ShopTables

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, repr=False)
class Shop:
    """Machines, jobs and the rules between them. Use `dataclasses.replace` for a changed copy."""

    machines: Sequence[Machine]
    jobs: Sequence[Job] = ()
    setups: Sequence[Setup] = ()
    transport: Sequence[Transport] = ()
    permutation: bool = False
    blocking: bool = False
    name: str = ""
    clock: Clock | None = None
    resources: Sequence[Resource] = ()
    pausing: bool = False
    source: Source | None = field(default=None, compare=False, kw_only=True)  # how its file was read

    def __post_init__(self) -> None:
        for key, kind in (
            ("machines", Machine),
            ("jobs", Job),
            ("setups", Setup),
            ("transport", Transport),
            ("resources", Resource),
        ):
            store(self, **{key: _parts(getattr(self, key), key, kind)})
        for key in ("permutation", "blocking", "pausing"):
            store(self, **{key: values.flag(getattr(self, key), key)})
        if self.name != "":
            values.name(self.name, "the shop's name")
        self._check_size()
        self._check_duplicates()
        self._check_machine_names()
        self._check_needs()
        self._check_assemblies()
        if self.blocking:
            self._check_one_way()

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Shop":
        """Build a shop from the JSON form."""
        return cls(**json_form.fields_from(data))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, without the values that are defaults."""
        return json_form.from_fields(vars(self))

    @property
    def format(self) -> int:
        """The oldest file format that can hold this shop."""
        return json_form.format_needed(vars(self))

    @cached_property
    def tables(self) -> ShopTables:
        """The same data as flat arrays."""
        return ShopTables(self.machines, self.jobs, self.setups, self.transport, self.resources, self.pausing)

    def __repr__(self) -> str:
        return f"Shop({self.name!r}, {len(self.jobs)} jobs, {len(self.machines)} machines)"

    def _check_size(self) -> None:
        if not self.machines:
            raise ShopError("the shop has no machines.")
        for what, count, limit in (
            ("machines", len(self.machines), values.MAX_MACHINES),
            ("resources", len(self.resources), values.MAX_MACHINES),
            ("jobs", len(self.jobs), values.MAX_OPERATIONS),
            ("operations", sum(len(job.operations) for job in self.jobs), values.MAX_OPERATIONS),
            ("machine options", sum(sum(map(len, job.operations)) for job in self.jobs), values.MAX_OPTIONS),
        ):
            if count > limit:
                raise ShopError(f"the shop has {count:,} {what}; the limit is {limit:,}.")

    def _check_duplicates(self) -> None:
        for what, parts in (("machines", self.machines), ("jobs", self.jobs), ("resources", self.resources)):
            if name := _first_repeat(part.name for part in parts):
                raise ShopError(f"duplicate name: two {what} are called {shown(name)}.")
        if key := _first_repeat((s.from_family, s.to_family, s.machine) for s in self.setups):
            where = f" on machine {shown(key[2])}" if key[2] else ""
            raise ShopError(f"the setup from {shown(key[0])} to {shown(key[1])}{where} is listed twice.")
        if trip := _first_repeat((t.from_machine, t.to_machine) for t in self.transport):
            raise ShopError(f"the transport from {shown(trip[0])} to {shown(trip[1])} is listed twice.")

    def _check_machine_names(self) -> None:
        known = {machine.name for machine in self.machines}

        def require(names: Iterable[str], place: object) -> None:
            for name in names:
                if name not in known:
                    hint = did_you_mean(name, sorted(known))
                    if name in OPERATION_DETAILS and isinstance(place, str):
                        hint = f" {OBJECT_FORM_HINT}"
                    raise ShopError(f"{place}: unknown machine {shown(name)}.{hint}")

        for job in self.jobs:
            for number, options in enumerate(job.operations, 1):
                if not known.issuperset(options):
                    require(options, f"job {shown(job.name)}, operation {number}")
        for setup in self.setups:
            require([setup.machine] if setup.machine else [], setup)
        for trip in self.transport:
            require([trip.from_machine, trip.to_machine], trip)

    def _check_needs(self) -> None:
        counts = {resource.name: resource.count for resource in self.resources}
        for job in self.jobs:
            for number, operation in enumerate(job.steps, 1):
                if operation.is_plain:
                    continue
                for name, amount in operation.needs.items():
                    place = f"job {shown(job.name)}, operation {number}"
                    if name not in counts:
                        hint = did_you_mean(name, counts) or " List it among the shop's resources."
                        raise ShopError(f"{place}: unknown resource {shown(name)}.{hint}")
                    if amount > counts[name]:
                        raise ShopError(
                            f"{place} needs {amount} of {shown(name)}, but its count is {counts[name]}."
                        )

    def _check_assemblies(self) -> None:
        parts = {job.name: job.after for job in self.jobs if job.after}
        if not parts:
            return
        if self.blocking or self.permutation:
            kind = "blocking" if self.blocking else "permutation"
            raise ShopError(f'job {shown(next(iter(parts)))}: "after" cannot be used in a {kind} shop.')
        known = dict.fromkeys(job.name for job in self.jobs)
        for assembly, names in parts.items():
            for name in names:
                if name not in known:
                    hint = did_you_mean(name, (other for other in known if other != assembly))
                    raise ShopError(f'job {shown(assembly)}: unknown part {shown(name)} in "after".{hint}')
        try:
            TopologicalSorter(parts).prepare()
        except CycleError as error:
            cycle = [shown(name) for name in reversed(error.args[1])]
            listed = cycle if len(cycle) <= 21 else [*cycle[:19], f"{len(cycle) - 20:,} more", cycle[-1]]
            raise ShopError(
                f"these jobs wait for each other in a cycle, so none can start: {' after '.join(listed)}."
            ) from None

    def _check_one_way(self) -> None:
        # A node for each distinct step between two sets of machines keeps the arcs linear in the options.
        routes: TopologicalSorter[Any] = TopologicalSorter()
        steps = (step for job in self.jobs for step in pairwise(map(tuple, job.operations)))
        for number, (sources, targets) in enumerate(dict.fromkeys(steps)):
            routes.add(number, *sources)
            for target in targets:
                routes.add(target, number)
        try:
            routes.prepare()
        except CycleError as error:
            cycle = [shown(node) for node in error.args[1][:-1] if isinstance(node, str)]
            raise ShopError(
                "a blocking shop's routes must all flow one way, or it can deadlock, "
                f"but these machines form a cycle: {' -> '.join([*cycle, cycle[0]])}."
            ) from None


def _parts(parts: Any, key: str, kind: type) -> tuple[Any, ...]:
    for number, part in enumerate(values.items(parts, key), 1):
        if not isinstance(part, kind):
            raise ShopError(f"{key}, entry {number} must be a {kind.__name__}, not {shown(part)}.")
    return tuple(parts)


def _first_repeat(keys: Iterable[Key]) -> Key | None:
    seen: set[Key] = set()
    for key in keys:
        if key in seen:
            return key
        seen.add(key)
    return None
