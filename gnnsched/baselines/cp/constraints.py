"""Every constraint of a shop as a CP-SAT model."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import CpModel, Domain, LinearExpr

from gnnsched.baselines.cp.calendar import Calendar
from gnnsched.baselines.cp.grid import Grid, refuse_beyond_limit
from gnnsched.env.task import Task
from gnnsched.shop.tables import IntArray


class ShopModel:
    """`add_all` yields often, so that its caller can give up when time runs out."""

    def __init__(self, task: Task, grid: Grid) -> None:
        self.task, self.grid, self.tables = task, grid, task.shop.tables
        self.model: Any = CpModel()
        self.duration: list[int] = grid.ticks(self.tables.option_duration).tolist()  # [options]
        self.operation_of: list[int] = self.tables.option_operation.tolist()  # [options]
        self.job_of: list[int] = self.tables.operation_job[self.tables.option_operation].tolist()  # [options]
        by_machine = np.argsort(self.tables.option_machine, kind="stable")
        counts = np.bincount(self.tables.option_machine, minlength=len(task.shop.machines))
        self.options_on = [part.tolist() for part in np.split(by_machine, np.cumsum(counts)[:-1])]
        self.now = int(grid.ticks(task.arrays.header["now"][0]))
        self.wait: list[int] = grid.ticks(self.tables.wait).tolist()  # [operations]
        self._under_way = task.arrays.options["prepared"].copy()  # [options]: its setup may precede `now`
        self._under_way[task.arrays.pinned] = True
        self.calendars = self._calendars()  # [machines]
        self.pools = self._pools()  # the machines that each modelled machine stands for

        self.options_of: list[list[int]] = []  # [operations]
        self.start: list[Any] = []  # [operations]
        self.end: list[Any] = []  # [operations]
        self.length: list[Any] = []  # [operations]: from start to end
        self.leave: list[Any] = []  # [operations]
        self.trip: list[Any] = []  # [operations]: the transport time to it
        self.trip_energy: list[tuple[float, Any]] = []  # (energy, literal)
        self.chosen: dict[int, Any] = {}  # by option
        self.setup: dict[int, Any] = {}  # by option, on machines with setups
        self.arcs: list[tuple[int, int, Any]] = []  # (option, the next on its machine, literal)
        self.rank: list[Any] = []  # [jobs], in a permutation shop
        self._paused_length: dict[int, Any] = {}  # by option, where it may pause
        self._setup_lead: dict[tuple[int, Calendar, int], Any] = {}  # by operation, calendar and setup

    def add_all(self) -> Iterator[None]:
        ordered = [m for m in self.pools if self.task.shop.permutation or self._has_setups(m)]
        refuse_beyond_limit(sum(len(self.options_on[machine]) ** 2 for machine in ordered))
        for job in range(len(self.task.shop.jobs)):
            self._add_job(job)
            yield
        self._add_assemblies()
        self._add_resources()
        for machine in self.pools:
            yield from self._add_setups(machine)
            self._add_queue(machine)
            yield
            self._add_downtime(machine)
            yield
        if self.task.shop.permutation:
            yield from self._add_permutation()
        self._add_past()

    def new_time(self, least: int = 0) -> Any:
        return self.model.new_int_var(least, max(least, self.grid.horizon), "")

    def windows(self, machine: int) -> list[list[int]]:
        return self.calendars[machine].windows

    def job_end(self, job: int) -> Any:
        last = self.tables.first_operation[job + 1] - 1
        return self.end[last] + self.wait[last]

    def uptime(self, time: Any, windows: list[list[int]]) -> Any:
        """How long a machine has been up by a time."""
        down_times = []
        for down, up in windows:
            since, within = self.new_time(), self.model.new_int_var(0, up - down, "")
            self.model.add_max_equality(since, [0, time - down])
            self.model.add_min_equality(within, [since, up - down])
            down_times.append(within)
        return time - LinearExpr.sum(down_times)

    def _calendars(self) -> list[Calendar]:
        """Machines with the same downtime share one."""
        distinct: dict[bytes, Calendar] = {}
        calendars, horizon = [], self.grid.horizon
        for machine in range(len(self.task.shop.machines)):
            windows = self.grid.ticks(self.tables.windows_of(machine))
            windows = windows[windows[:, 0] < np.minimum(windows[:, 1], horizon)]
            calendars.append(distinct.setdefault(windows.tobytes(), Calendar(windows.tolist(), horizon)))
        return calendars

    def _pausing_calendar(self, option: int) -> Calendar | None:
        """The calendar of an option that pauses for downtime."""
        calendar = self.calendars[self.tables.option_machine[option]]
        return calendar if calendar.windows and self.tables.pausing[self.operation_of[option]] else None

    def _setups_from(self, machine: int, job: int, to_jobs: IntArray) -> IntArray:
        return self.grid.ticks(self.tables.setup_time(np.array(machine), np.array(job), to_jobs))

    def _has_setups(self, machine: int) -> bool:
        if not self.task.arrays.header["has_setups"][0]:
            return False
        jobs = np.array([self.job_of[option] for option in self.options_on[machine]], np.int64)
        one_per_family = jobs[np.unique(self.tables.family[jobs], return_index=True)[1]]
        return any(self._setups_from(machine, job, one_per_family).any() for job in one_per_family)

    def _pools(self) -> dict[int, list[int]]:
        """Machines that nothing tells apart become one resource, which spares the solver their symmetry."""
        task, header = self.task, self.task.arrays.header[0]
        alike = defaultdict(list)
        for machine, options in enumerate(self.options_on):
            powers = [power[machine] * task.weights[3] for power in self.tables.power.values()]
            work = [(self.operation_of[option], self.duration[option]) for option in options]
            is_special = (
                (header["permutation"] or header["has_transport"] or len(task.arrays.pinned))
                or self.tables.power["idle_power"][machine] * task.weights[3]
                or not all(duration for _, duration in work)
                or self.windows(machine)
                or self._has_setups(machine)
            )
            if options:
                alike[(machine,) if is_special else (*powers, *work)].append(machine)
        return {machines[0]: machines for machines in alike.values()}

    def _add_job(self, job: int) -> None:
        tables, model = self.tables, self.model
        first, stop = tables.first_operation[job : job + 2].tolist()
        earliest = int(self.grid.ticks(tables.release[job]))
        for operation in range(first, stop):
            span = range(*tables.first_option[operation : operation + 2])
            options = [option for option in span if tables.option_machine[option] in self.pools]
            self._add_operation(options, earliest)
            earliest += self.duration[options[0]] + self.wait[operation]
            self.trip.append(self._trip_to(operation) if operation > first else 0)
            if operation > first:
                sets_out = self.start[-1] - self.trip[-1]
                model.add(sets_out >= self.end[-2] + self.wait[operation - 1])
                if self.task.shop.blocking:
                    self.leave[-2] = self._as_variable(sets_out)
        model.add(self.job_end(job) <= self.grid.horizon)

    def _add_operation(self, options: list[int], earliest: int) -> None:
        model, start = self.model, self.new_time(earliest)
        literals = [model.new_bool_var("") for _ in options] if len(options) > 1 else [model.new_constant(1)]
        model.add_exactly_one(literals)
        self.chosen.update(zip(options, literals, strict=True))
        length = self._one_of(self._lengths(options, start))
        end = start + length
        if not isinstance(length, int):
            end = self.new_time()
            model.new_interval_var(start, length, end, "")
        self.options_of.append(options)
        self.start.append(start)
        self.length.append(length)
        self.end.append(end)
        self.leave.append(end)

    def _lengths(self, options: list[int], start: Any) -> list[tuple[Any, int]]:
        """Each time that the operation can take from start to end, with the literal under which it does."""
        lengths, alike = [], defaultdict(list)
        for option in options:
            if self.duration[option] and (calendar := self._pausing_calendar(option)):
                alike[calendar, self.duration[option]].append(option)
            else:
                lengths.append((self.chosen[option], self.duration[option]))
        for (calendar, duration), group in alike.items():
            cases = self._cases(start, calendar.pauses_after(duration), duration)
            self.model.add(sum(case for case, _ in cases) == sum(self.chosen[option] for option in group))
            values = Domain.from_values([length for _, length in cases] or [duration])
            own_length = self.model.new_int_var_from_domain(values, "")
            for case, length in cases:
                self.model.add(own_length == length).only_enforce_if(case)
            self._paused_length.update(dict.fromkeys(group, own_length))
            lengths += cases
        return lengths

    def _cases(self, start: Any, starts_by_pause: dict[int, Domain], work: int) -> list[tuple[Any, int]]:
        """For each pause, a literal that holds the start to it, and the time that the work then takes."""
        cases = []
        for pause, starts in starts_by_pause.items():
            cases.append((self.model.new_bool_var(""), work + pause))
            self.model.add_linear_expression_in_domain(start, starts).only_enforce_if(cases[-1][0])
        return cases

    def _one_of(self, cases: list[tuple[Any, int]]) -> Any:
        """The value of the one case whose literal is true."""
        literals, values = zip(*cases, strict=True)
        if min(values) == max(values):
            return values[0]
        value = self.model.new_int_var_from_domain(Domain.from_values(values), "")
        self.model.add(value == LinearExpr.weighted_sum(literals, values))
        return value

    def _add_assemblies(self) -> None:
        for assembly, part in zip(self.tables.part_assembly, self.tables.parts, strict=True):
            self.model.add(self.start[self.tables.first_operation[assembly]] >= self.job_end(int(part)))

    def _add_resources(self) -> None:
        tables = self.tables
        holds = {
            index: self.model.new_interval_var(self.start[index], self.length[index], self.end[index], "")
            for index in np.unique(tables.need_operation).tolist()
        }
        for resource in np.unique(tables.need_resource):
            needs = tables.need_resource == resource
            self.model.add_cumulative(
                [holds[index] for index in tables.need_operation[needs].tolist()],
                tables.need_amount[needs].tolist(),
                int(tables.resource_count[resource]),
            )

    def _as_variable(self, expression: Any) -> Any:
        variable = self.new_time(-self.grid.horizon)
        self.model.add(variable == expression)
        return variable

    def _trip_to(self, operation: int) -> Any:
        if not self.task.arrays.header["has_transport"][0]:
            return 0
        sources, targets = self.options_of[operation - 1], self.options_of[operation]
        machine = self.tables.option_machine
        times, powers = self.tables.transport(machine[sources][:, None], machine[targets][None])
        if np.ptp(times) == 0 and np.ptp(times * powers) == 0:
            self.trip_energy.append((float((times * powers).max()), self.model.new_constant(1)))
            return int(self.grid.ticks(times.max()))
        routes = np.array([[self.model.new_bool_var("") for _ in targets] for _ in sources], object)
        for option, literals in zip([*sources, *targets], [*routes, *routes.T], strict=True):
            self.model.add(LinearExpr.sum(list(literals)) == self.chosen[option])
        self.trip_energy += zip((times * powers).ravel().tolist(), routes.ravel(), strict=True)
        return self._one_of(list(zip(routes.ravel(), self.grid.ticks(times).ravel().tolist(), strict=True)))

    def _run(self, option: int) -> Any:
        start, end = self.start[self.operation_of[option]], self.end[self.operation_of[option]]
        if option in self._paused_length:
            length = self._paused_length[option]
            return self.model.new_optional_interval_var(start, length, end, self.chosen[option], "")
        return self.model.new_optional_fixed_size_interval_var(
            start, self.duration[option], self.chosen[option], ""
        )

    def _stay(self, option: int) -> Any:
        """The interval in which the option keeps other jobs off its machine."""
        if not self.task.shop.blocking:
            return self._run(option)
        operation = self.operation_of[option]
        reserved = self._as_variable(self.start[operation] - self.trip[operation])
        length = self.new_time(self.duration[option])
        return self.model.new_optional_interval_var(
            reserved, length, self.leave[operation], self.chosen[option], ""
        )

    def _add_queue(self, machine: int) -> None:
        stays, capacity = (
            [self._stay(option) for option in self.options_on[machine]],
            len(self.pools[machine]),
        )
        if capacity == 1:
            self.model.add_no_overlap(stays)
        else:
            self.model.add_cumulative(stays, [1] * len(stays), capacity)

    def _add_setups(self, machine: int) -> Iterator[None]:
        """A circuit through the machine's operations, from and to node 0, tells which follows which."""
        if not self._has_setups(machine):
            return
        model, options = self.model, self.options_on[machine]
        jobs = np.array([self.job_of[option] for option in options])
        circuit = [(0, 0, model.new_bool_var(""))]
        entries: dict[int, list[tuple[Any, int]]] = {option: [] for option in options}
        for node, option in enumerate(options, 1):
            circuit += [(0, node, model.new_bool_var("")), (node, 0, model.new_bool_var(""))]
            circuit.append((node, node, ~self.chosen[option]))
            leave, setups = (
                self.leave[self.operation_of[option]],
                self._setups_from(machine, jobs[node - 1], jobs),
            )
            for next_node, (following, setup) in enumerate(zip(options, setups.tolist(), strict=True), 1):
                if following > option or self.job_of[following] != self.job_of[option]:
                    follows = model.new_bool_var("")
                    for rule in self._room_for_setup(following, setup, leave):
                        model.add(rule).only_enforce_if(follows)
                    circuit.append((node, next_node, follows))
                    entries[following].append((follows, setup))
                    self.arcs.append((option, following, follows))
            yield
        model.add_circuit(circuit)
        for option, ways_in in entries.items():
            self.setup[option] = LinearExpr.weighted_sum(
                [way[0] for way in ways_in], [way[1] for way in ways_in]
            )

    def _room_for_setup(self, option: int, setup: int, left: Any) -> list[Any]:
        """The rules under which an option's setup fits in after the machine's previous job left."""
        operation = self.operation_of[option]
        start, calendar = self.start[operation], self._pausing_calendar(option) if setup else None
        if calendar is None:
            return [start >= left + setup]
        since = [left, self.now] if self.now and not self._under_way[option] else [left]
        if self.duration[option] == 0:
            # Only this can start during downtime.
            up = self.uptime(start, calendar.windows)
            return [up >= self.uptime(time, calendar.windows) + setup for time in since]
        if (key := (operation, calendar, setup)) not in self._setup_lead:
            cases = self._cases(start, calendar.pauses_before(setup), setup)
            if len(self.options_of[operation]) > 1 or not cases:
                # On another machine, it may start while this one is down.
                cases.append((self.model.new_bool_var(""), self.grid.horizon + 1))
            self.model.add_exactly_one(case for case, _ in cases)
            self._setup_lead[key] = self._one_of(cases)
        return [start >= time + self._setup_lead[key] for time in since]

    def _add_downtime(self, machine: int) -> None:
        model, windows = self.model, self.windows(machine)
        unbroken = [option for option in self.options_on[machine] if not self._pausing_calendar(option)]
        if not windows or not unbroken:
            return
        busy = [model.new_fixed_size_interval_var(down, up - down, "") for down, up in windows]
        for option in unbroken:
            if option in self.setup:
                busy.append(self._setup_and_run(option))
            elif self.duration[option]:
                busy.append(self._run(option))
        model.add_no_overlap(busy)

    def _setup_and_run(self, option: int) -> Any:
        model, start, duration = self.model, self.start[self.operation_of[option]], self.duration[option]
        length, takes_time = self.new_time(duration), self.chosen[option]
        model.add(length == self.setup[option] + duration)
        if duration == 0:
            # What takes no time overlaps no window.
            takes_time = model.new_bool_var("")
            model.add(length == 0).only_enforce_if(~takes_time)
        return model.new_optional_interval_var(self.new_time(), length, start + duration, takes_time, "")

    def _add_permutation(self) -> Iterator[None]:
        """One literal for each pair of jobs orders them on every machine, and ranks rule out cycles."""
        model, jobs = self.model, len(self.task.shop.jobs)
        self.rank = [model.new_int_var(0, jobs - 1, "") for _ in range(jobs)]
        visits: list[dict[int, list[int]]] = [defaultdict(list) for _ in range(jobs)]
        for option in self.chosen:
            visits[self.job_of[option]][self.tables.option_machine[option]].append(option)
        for one, other in combinations(range(jobs), 2):
            if shared := sorted(visits[one].keys() & visits[other].keys()):
                leads = model.new_bool_var("")
                for ahead, behind, literal in ((one, other, leads), (other, one, ~leads)):
                    model.add(self.rank[ahead] < self.rank[behind]).only_enforce_if(literal)
                    for machine in shared:
                        for earlier, later in product(visits[ahead][machine], visits[behind][machine]):
                            self._add_order(earlier, later, literal)
                yield

    def _add_order(self, earlier: int, later: int, literal: Any) -> None:
        in_order = self.start[self.operation_of[later]] >= self.leave[self.operation_of[earlier]]
        flexible = [
            option for option in (earlier, later) if len(self.options_of[self.operation_of[option]]) > 1
        ]
        self.model.add(in_order).only_enforce_if([literal, *(self.chosen[option] for option in flexible)])

    def _add_past(self) -> None:
        model, arrays, now = self.model, self.task.arrays, self.now
        if now == 0 and not len(arrays.pinned):
            return
        pinned = {self.operation_of[option]: option for option in arrays.pinned.tolist()}
        for operation, options in enumerate(self.options_of):
            start = self.start[operation]
            if operation in pinned:
                model.add(start == int(self.grid.ticks(arrays.operations["pinned_start"][operation])))
                model.add(self.chosen[pinned[operation]] == 1)
                continue
            model.add(start >= now)
            for option in options:
                if not self._under_way[option]:
                    for lead in (self.trip[operation], self.setup.get(option, 0)):
                        model.add(start >= now + lead).only_enforce_if(self.chosen[option])
