"""The simulator's memory: a shop and its state as a few arrays of records."""

from typing import Any, NamedTuple

import numpy as np

from gnnsched.kernels.compiling import inlined, inner

# Kernels read fields as attributes (`shop.jobs[j].due`), Python as keys (`shop.jobs["due"]`).
Records = Any
Indices = Any  # int32
as_index: Any = np.int64  # A function is compiled anew for each type of integer that it is given.


def record_type(times: str = "", indices: str = "", flags: str = "") -> np.dtype[np.void]:
    kinds = ((times, np.float64), (indices, np.int32), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


HEADER = record_type(
    # now: nothing new begins before it; waiting_power: typical of idling, blocking and transport
    times="makespan_weight tardiness_weight flow_time_weight energy_weight late_jobs_weight "
    "setup_time_weight now waiting_power",
    indices="families resources units",  # units: of all resources
    # plain: no setup, transport, downtime, blocking, wait, part, resource or pinned operation
    # two_ended: a plain permutation flow shop for makespan alone, whose jobs may be placed from the back
    flags="permutation blocking online has_setups has_transport has_waits has_parts has_needs "
    "plain two_ended",
)
JOB = record_type(
    # due: infinite where there is none
    # needed_by, urgency: its due date and weight, or those that it inherits from its assemblies
    # work_after: the longest chain of assemblies that follows it, waits included
    times="release due weight needed_by urgency work_after",
    # its operations are [first, stop); parts: how many jobs it waits for
    indices="first stop family parts first_assembly stop_assembly",
)
OPERATION = record_type(
    # expected: the duration with faster options weighted more
    # *_left: sums over this operation and the rest of its job
    times="fastest mean expected wait least_energy fastest_left mean_left expected_left wait_left "
    "pinned_start",
    indices="job first stop first_need stop_need",  # its options are [first, stop), fastest first
    flags="pausing",
)
OPTION = record_type(
    times="duration energy share",  # share: its weight in the operation's expected duration
    indices="operation job machine",
    flags="prepared",  # its setup or trip was already under way at `now`
)
MACHINE = record_type(
    times="idle_power blocking_power", indices="first_window stop_window", flags="own_setups"
)
WINDOW = record_type(times="start end down_before")  # down_before: the machine's downtime ahead of this one
NEED = record_type(indices="resource amount first_unit stop_unit")  # the units are those of the resource
# An open-addressing hash table of setups and trips, so that memory follows the entries. Key 0 is empty.
CHANGE = np.dtype([("key", np.int64), ("time", np.float64), ("power", np.float64)])


class ShopArrays(NamedTuple):
    header: Records  # [1]
    jobs: Records
    operations: Records
    options: Records  # an (operation, machine) pair each
    machines: Records
    windows: Records
    changes: Records
    admission: Indices  # [jobs]: the order in which jobs come into view
    pinned: Indices  # options that are fixed at their operation's pinned_start, in running order
    needs: Records
    assemblies: Indices  # job by job, the jobs that wait for it


TOTALS = record_type(
    # known_*: sums over the jobs that are known, placed or not
    times="makespan tardiness flow_time energy late_jobs setup_time now known_work known_energy",
    # open_jobs[first_open:known]: the unfinished known jobs; started: the jobs with an operation placed
    indices="placed started first_open known known_operations placed_at_back",
)
# next: its next operation; machine: its last one, or -1; rank: how many jobs started before it, or -1
# ready: when its last operation and the wait after it are over, or its parts so far have ended
JOB_STATE = record_type(times="ready", indices="next machine rank parts_left")
MACHINE_STATE = record_type(
    # free: when its last job left, or ended if it still holds the machine
    # back: the time from its first job placed at the back to the end of the schedule
    # load, waiting: expected work and operations still to come; sole_load: the part with no other machine
    times="free busy back load sole_load waiting",
    indices="last_job holder",  # -1 for none
)
PLACEMENT = record_type(times="start", indices="option")


class ShopState(NamedTuple):
    totals: Records  # [1]
    jobs: Records
    machines: Records
    operations: Records  # valid once placed
    sequence: Indices  # [operations]: the options placed so far, in order
    open_jobs: Indices  # [jobs]; its head holds the finished jobs, in the order in which they finished
    units: Any  # float64: when each unit of each resource is free, ascending within the resource


def empty_state(shop: ShopArrays, copies: int = 1) -> ShopState:
    """Room for a state, or for several end to end, which `reset` fills."""
    jobs, machines, operations = (copies * len(part) for part in (shop.jobs, shop.machines, shop.operations))
    return ShopState(
        np.zeros(len(shop.header) * copies, TOTALS),
        np.zeros(jobs, JOB_STATE),
        np.zeros(machines, MACHINE_STATE),
        np.zeros(operations, PLACEMENT),
        np.zeros(operations, np.int32),
        np.zeros(jobs, np.int32),
        np.zeros(copies * int(shop.header["units"].sum())),
    )


@inlined
def copy_into(target: Records, source: Records) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner
def copy_state(target: ShopState, source: ShopState) -> None:
    copy_into(target.totals, source.totals)
    copy_into(target.jobs, source.jobs)
    copy_into(target.machines, source.machines)
    copy_into(target.operations, source.operations)
    copy_into(target.sequence, source.sequence)
    copy_into(target.open_jobs, source.open_jobs)
    copy_into(target.units, source.units)
