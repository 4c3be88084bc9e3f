"""What feature set `operations-2` adds to `operations-1`: assemblies, waits, resources and two objectives."""

from gnnsched.env.arrays import Records, ShopArrays, ShopState
from gnnsched.env.placing import timing
from gnnsched.env.resources import resources_free
from gnnsched.graph import feature_lists as lists
from gnnsched.graph.buffer import GraphBuffer, Scales, due_slack, indicator, put, soft
from gnnsched.kernels.compiling import inlined, inner

ASSEMBLIES = 20  # shown beside the jobs that can start

OperationRow = lists.row_type("OperationRow", lists.WORKSHOP_OPERATION_FEATURES)
MoveRow = lists.row_type("MoveRow", lists.WORKSHOP_MOVE_FEATURES)


@inlined
def _most_urgent_assembly(shop: ShopArrays, state: ShopState, job: Records) -> int:
    best = -1
    for assembly in shop.assemblies[job.first_assembly : job.stop_assembly]:
        is_known = not shop.header[0].online or shop.jobs[assembly].release <= state.totals[0].now
        if is_known and (best < 0 or shop.jobs[assembly].needed_by < shop.jobs[best].needed_by):
            best = assembly
    return best


@inner
def choose_assemblies(shop: ShopArrays, state: ShopState, entries: Records, count: int) -> int:
    """Append the assemblies that wait for the first `count` entries, and return the new count."""
    total = count
    for part in entries[:count]:
        job, position = _most_urgent_assembly(shop, state, shop.jobs[part.job]), count
        while position < total and entries[position].job != job:
            position += 1
        if job < 0 or position == count + ASSEMBLIES:
            continue
        assembly, part.assembly = entries[position], position
        if position == total:
            assembly.job, assembly.start, assembly.assembly = job, state.jobs[job].ready, -1
            total += 1
        assembly.start = max(assembly.start, _job_end(shop, state, part))
        assembly.end = assembly.start + shop.operations[shop.jobs[job].first].expected
    return total


@inlined
def _job_end(shop: ShopArrays, state: ShopState, entry: Records) -> float:
    operation = shop.operations[state.jobs[entry.job].next]
    return entry.end + operation.expected_left - operation.expected + operation.wait_left


@inner
def _load_resources(shop: ShopArrays, buffer: GraphBuffer) -> None:
    """Each resource's work per unit among the graph's operations, over that of the busiest machine."""
    size, busiest = buffer.graph.extents[1], 1e-9
    for node in buffer.machine_nodes[: size.machines]:
        busiest = max(busiest, node.work)
    for resource in range(shop.header[0].resources):
        buffer.resource_load[resource] = 0
    for run in buffer.runs[: size.operations]:
        operation = shop.operations[run.operation]
        for need in shop.needs[operation.first_need : operation.stop_need]:
            units = need.stop_unit - need.first_unit
            buffer.resource_load[need.resource] += operation.expected * need.amount / (units * busiest)


@inner
def _resource_load(shop: ShopArrays, buffer: GraphBuffer, operation: Records) -> float:
    load = 0.0
    for need in shop.needs[operation.first_need : operation.stop_need]:
        load = max(load, buffer.resource_load[need.resource])
    return load


@inner
def _put_job(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, entry: Records) -> None:
    job, end, lead, unit = shop.jobs[entry.job], _job_end(shop, state, entry), 0.0, scales.unit
    if entry.assembly >= 0:
        assembly = buffer.candidates[entry.assembly]
        buffer.graph.nodes[entry.stop_node - 1].feeds = assembly.node - (entry.stop_node - 1)
        buffer.graph.nodes[assembly.node].parts += 1
        lead = assembly.start - end
    for node in range(entry.node, entry.stop_node):
        run, row = buffer.runs[node], buffer.graph.operations[node]
        operation = shop.operations[run.operation]
        values = OperationRow(
            inherits=indicator(job.needed_by < job.due),
            work_after=soft(job.work_after, 5 * unit),
            lead_on_other_parts=soft(lead, 3 * unit),
            parts_left=soft(state.jobs[entry.job].parts_left, 2),
            curing=soft(operation.wait, 2 * unit),
            resource_load=soft(_resource_load(shop, buffer, operation), 1),
            resource_wait=soft(
                max(0.0, resources_free(shop.needs, state.units, operation) - run.start), unit
            ),
            can_be_on_time=scales.late_jobs * (2 * indicator(due_slack(job, end) >= 0) - 1),
        )
        put(row, values, len(row) - len(values))


@inner
def _put_move(shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, index: int) -> None:
    option, row = buffer.graph.moves[index].action, buffer.graph.move_features[index]
    choice, run, unit = shop.options[option], timing(shop, state, option), scales.unit
    operation, machine = shop.operations[choice.operation], state.machines[choice.machine]
    free, load = resources_free(shop.needs, state.units, operation), _resource_load(shop, buffer, operation)
    end = run.end + operation.expected_left - operation.expected + operation.wait_left
    values = MoveRow(
        pause=soft(run.end - run.start - choice.duration, 4 * unit),
        resource_load=soft(load, 1),
        resource_idle=soft(load * (run.start - free), unit),
        resource_wait=soft(max(0.0, free - max(machine.free, state.jobs[choice.job].ready)), unit),
        stays_on_time=scales.late_jobs * (2 * indicator(due_slack(shop.jobs[choice.job], end) >= 0) - 1),
        setup_cost=scales.setup_time * soft(run.setup, unit / 4),
        setup_time_share=scales.setup_time,
    )
    put(row, values, len(row) - len(values))


@inner
def put_workshop_features(
    shop: ShopArrays, state: ShopState, buffer: GraphBuffer, scales: Scales, count: int
) -> None:
    """Fill the last columns of a finished graph, and link its parts to their assemblies."""
    _load_resources(shop, buffer)
    for entry in buffer.candidates[:count]:
        _put_job(shop, state, buffer, scales, entry)
    for index in range(buffer.graph.extents[1].moves):
        _put_move(shop, state, buffer, scales, index)
