"""The networks' inputs: per feature set and node type, each column's name and meaning, in order.

Kernels fill a row by these names, PyG data carries them, and docs/features.md prints them. A released list
never changes, as checkpoints count on its columns.
"""

from collections import namedtuple
from typing import Any

Features = dict[str, str]

OPERATION_FEATURES = {
    "congestion": "The load of its likely machines, over the busiest machine's",
    "mean_congestion_after": "The mean squared congestion of the job's later operations",
    "congestion_soon": "Their work on congested machines, with the nearest counting most",
    "congestion_after": "Their work, weighted by squared congestion",
    "is_next": "1 for its job's next operation",
    "duration": "Its expected duration",
    "start": "Its earliest start, from the earliest that any machine can be occupied",
    "wait": "How long it would wait for a machine",
    "tail": "The job's work after it",
    "tail_share": "The same, over the time to the makespan bound",
    "bound_slack": "The makespan bound, less the job's earliest end",
    "bound_slack_share": "The same, over the time to the bound",
    "work_left": "The job's work left, over the most of any job in the graph",
    "operations_after": "How many operations follow it in the job",
    "fastest_share": "The weight of its fastest machine in its expected duration",
    "inflexibility": "1 over the number of its machines",
    "slack": "The due date, less the job's earliest end",
    "slack_share": "The same, over the time to the bound",
    "slack_per_work": "The same, over the job's work after it",
    "weight": "The job's weight, over the mean",
    "delay_cost": "What a delay of the job costs. It fades with slack.",
    "delay_cost_per_work": "The same, over the job's work left",
    "blocks": "1 if the job blocks a machine",
    "blocking_power": "The power of the machine that it blocks",
}
SHARED_MACHINE_FEATURES = {
    "downtime_near": "How soon its next downtime begins: 0 for never",
    "downtime_length": "That downtime's length, by its nearness",
    "idle_power": "Its idle power",
    "blocking_power": "Its blocking power",
    "blocking_shop": "1 in a blocking shop",
    "jobs_left": "How many known jobs are unfinished",
    "makespan_share": "The makespan's share in the cost of a delay",
    "tardiness_share": "That of tardiness",
    "flow_time_share": "That of flow time",
    "energy_share": "That of energy",
}
MACHINE_FEATURES = {
    "ready": "When it is free, from the earliest that any machine can be occupied",
    "bound_slack": "The makespan bound, less when it could finish its load",
    "bound_slack_share": "The same, over the time to the bound",
    "load": "Its expected work to come, over the busiest machine's",
    "sole_load": "The part of that which no other machine can do",
    "queue_work": "The work of the jobs whose next operation it can run",
    "queue_length": "Their number",
    "work_in_graph": "Its work among all operations in the graph",
    "head": "The time from when it is free to the first arrival",
    "tail": "The least work that a job has left after it",
    "queue_setup": "The mean setup for the jobs in its queue",
    "blocked": "1 if a job blocks it",
    "span": "The time to the makespan bound",
    "longest_job_share": "The most work left of any job, over that time",
    **SHARED_MACHINE_FEATURES,
}
MOVE_FEATURES = {
    "begin": "When it occupies the machine, from the earliest that any move does",
    "idle": "The machine's idle time before it, from that earliest time",
    "total_idle": "The machine's idle time since its last job",
    "avoidable_idle": "The idle time after the first arrival at the machine",
    "wait": "The job's wait before it starts",
    "duration": "Its duration on this machine",
    "extra_duration": "The same, less the fastest machine's",
    "machine_share": "This machine's weight in the operation's expected duration",
    "end": "Its end, from the earliest end of any move",
    "end_in_job": "Its end, from that of the job's quickest move",
    "start_in_job": "Its start, from that of the job's quickest move",
    "job_overrun": "The job's earliest end after it, less the makespan bound",
    "machine_overrun": "When the machine could then finish its load, less the bound",
    "work_left": "The job's work left, over the most of any job in the graph",
    "wait_after": "The least wait for the job's next machine: negative if one stands idle",
    "setup": "Its setup",
    "extra_setup": "The same, less the mean in the machine's queue",
    "transport": "Its transport time",
    "extra_energy": "Its processing energy, less the least of any machine",
    "arrival_energy": "The energy of the transport, idling and blocking before it",
    "onward_energy": "The least avoidable energy of going on to the next operation",
    "first_use": "1 if it is the machine's first operation",
    "delay_cost_per_duration": "What a delay of the job costs, over setup and duration",
    "slack": "The due date, less the job's earliest end after it",
    "makespan_share": "The makespan's share in the cost of a delay",
    "flow_time_share": "That of flow time",
    "energy_efficiency": "How near its avoidable energy is to the least of the job's moves",
    "delay_to_others": "How long it delays the other jobs that head for the machine",
    "cost_to_others": "The same, weighted by their costs of delay",
    "overrun_of_others": "The latest that one of them could then end, less the bound",
    "work_of_others": "The most work left among them",
    "next_arrival": "The first arrival of another job at the machine, from its end",
}

WORKSHOP_OPERATION_FEATURES = {
    "inherits": "1 if an assembly, not the job's own due date, sets when it is needed",
    "work_after": "The longest chain of assemblies that follows the job",
    "lead_on_other_parts": "How long the job would wait for the last of its assembly's parts in the graph",
    "parts_left": "How many of its parts the job still waits for",
    "curing": "The `wait` that follows it",
    "resource_load": "The work in the graph of its busiest resource, per unit, over the busiest machine's",
    "resource_wait": "How long after its earliest start its resources are free",
    "can_be_on_time": "The share of `late_jobs`: positive if the job can be on time, else negative",
}
WORKSHOP_MOVE_FEATURES = {
    "pause": "How long it pauses for downtime",
    "resource_load": "That of its operation",
    "resource_idle": "How long its resources stand idle before it, times that load",
    "resource_wait": "How long job and machine wait for its resources",
    "stays_on_time": "The share of `late_jobs`: positive if the job can be on time after it, else negative",
    "setup_cost": "Its setup, times the share of `setup_time`",
    "setup_time_share": "That share",
}

FLOW_OPERATION_FEATURES = {
    "position": "Its place in the job, from -1 to 1",
    "is_first": "1 for the job's first operation",
    "is_last": "1 for its last",
    "duration": "Its duration",
    "extra_duration": "The same, less the mean of the machine's other operations",
    "critical_extra_duration": "The same, times criticality",
    "idle": "The machine's idle time before it, if its job came next",
    "idle_coarse": "The same, on a longer scale",
    "critical_idle": "The same, times criticality",
    "idle_per_slack": "The same, over the machine's slack per job",
    "extra_idle": "The same, less the mean of the jobs in the graph",
    "wait": "The job's wait before it",
    "bound_slack": "The machine's slack against the makespan bound, after that idle time",
    "bound_slack_coarse": "The same, on a longer scale",
    "gap": "The time from its end to the next operation's, less the machine's mean duration",
    "critical_gap": "The same, times the next machine's criticality",
    "extra_tail": "The job's work after it, less the machine's tail",
    "tail": "The same work, less a mean duration for each operation",
    "opposite_idle": "`idle` at the other end of the schedule",
    "opposite_wait": "`wait` at the other end",
    "setup": "Its setup",
    "extra_setup": "The same, less the mean of the jobs in the graph",
    "energy": "Its avoidable energy",
    "criticality": "1 for the machine that sets the bound, and less with its slack",
}
FLOW_MACHINE_FEATURES = {
    "position": "Its mean place in the jobs, from -1 to 1",
    "bound_slack": "The makespan bound, less when it could finish its load and tail",
    "bound_slack_coarse": "The same, on a longer scale",
    "bound_slack_per_job": "The same, over the jobs left",
    "extra_duration": "The mean duration of its operations left, less the shop's",
    "mean_idle": "Its mean idle time before the jobs in the graph",
    "mean_wait": "Their mean wait for it",
    "head": "The least of those idle times",
    "mean_setup": "Their mean setup",
    "extra_tail": "By how much the least work after it passes what the other end has placed",
    "jobs_left_fine": "How many jobs are left, on a short scale",
    "jobs_left_coarse": "The same, on a long scale",
    "machines": "How many machines the shop has",
    "two_ended": "1 if jobs are placed at both ends of the schedule",
    **SHARED_MACHINE_FEATURES,
}
FLOW_MOVE_FEATURES = {
    "idle": "The mean idle time that the job causes on its machines",
    "idle_coarse": "The same, on a longer scale",
    "early_idle": "The same, weighted towards the first machines",
    "wait": "The job's mean wait",
    "extra_duration": "Its mean duration, less the shop's",
    "slope": "How much longer its late operations are than its early ones",
    "overrun": "The most by which it pushes a machine past the makespan bound",
    "overrun_coarse": "The same, on a longer scale",
    "critical_idle": "Its idle times, each weighted by the machine's criticality",
    "critical_idle_over_least": "The same, less the least of any job",
    "critical_idle_over_mean": "The same, less the mean",
    "least_critical_idle": "That least",
    "end": "Its end, from the earliest of any job",
    "end_coarse": "The same, on a longer scale",
    "first_idle": "The idle time on its first machine",
    "opposite_idle": "`idle` at the other end of the schedule",
    "opposite_overrun": "`overrun` at the other end",
    "opposite_critical_idle": "`critical_idle_over_mean` at the other end",
    "end_disadvantage": "The mean critical idle time at this end, less that at the other",
    "setup": "Its mean setup",
    "energy": "Its mean avoidable energy",
    "slack": "Its due date, less its end",
    "slack_share": "The same, over the time to the bound",
    "weight": "Its weight, over the mean",
    "delay_cost": "What its delay costs. It fades with slack.",
    "delay_cost_per_duration": "The same, over its mean duration and idle time",
    "jobs_left": "How many known jobs are unfinished",
    "makespan_share": "The makespan's share in the cost of a delay",
    "tardiness_share": "That of tardiness",
    "flow_time_share": "That of flow time",
    "energy_share": "That of energy",
    "two_ended": "1 if jobs are placed at both ends of the schedule",
}

FEATURE_SETS: dict[str, dict[str, Features]] = {
    "operations-1": {"operation": OPERATION_FEATURES, "machine": MACHINE_FEATURES, "move": MOVE_FEATURES},
    "operations-2": {
        "operation": OPERATION_FEATURES | WORKSHOP_OPERATION_FEATURES,
        "machine": MACHINE_FEATURES,
        "move": MOVE_FEATURES | WORKSHOP_MOVE_FEATURES,
    },
    "jobs-1": {
        "operation": FLOW_OPERATION_FEATURES,
        "machine": FLOW_MACHINE_FEATURES,
        "move": FLOW_MOVE_FEATURES,
    },
}


def column_counts(features: str) -> tuple[int, ...]:
    """How many features an operation, a machine and a move have in a set."""
    return tuple(map(len, FEATURE_SETS[features].values()))


def row_type(name: str, features: Features, without: Features | None = None) -> Any:
    """A named tuple for a kernel to fill by keyword. numba allows no `if` among so many arguments."""
    return namedtuple(name, [feature for feature in features if feature not in (without or {})])
