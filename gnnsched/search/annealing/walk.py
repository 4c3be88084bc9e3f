"""The annealer's memory: the current schedule, a trial, and snapshots from which a trial resumes."""

from typing import NamedTuple

import numpy as np

from gnnsched.env.arrays import JOB_STATE, MACHINE_STATE, TOTALS, Indices, Records, ShopArrays, record_type
from gnnsched.shop.objectives import OBJECTIVES
from gnnsched.shop.tables import FloatArray

# How a trial is read: operation by operation, or from an order of jobs. Then each job runs whole,
# or the operation that is ready first goes next, or the earliest job among those that can start first.
LISTED, WHOLE_JOBS, FIRST_READY, FIRST_TO_START = range(4)
# How far operations may stray from the machines that the trial wishes for.
KEEP, NO_SLOWER, ANY_MACHINE = range(3)
NO_WISH = -1
_MOST_SNAPSHOTS = 32

PARAMETERS = record_type(
    # score: the current schedule's cost with its tie-breaker; saving: what waiting takes off that
    # uphill: the share of worse trials to accept, which the temperature follows
    # frugality: the price of machine time, when a machine is chosen; unit: a typical duration
    # grain: the step of the shop's times; limit: the trial's highest acceptable score
    # exit_weight: the cost of a delay of all that follows a window; held_up: that cost for the trial
    times="score cost lowest saving temperature uphill frugality unit grain limit work timing_work "
    "exit_weight held_up",
    # [first, last]: the positions that the trial changes; stride: positions between snapshots
    # dispatch: how job orders are read; reading, looseness: of the trial; launched: its jobs let in
    indices="first last stride dispatch reading looseness launched",
    # waits: starting late can save energy; by_start: `order` is kept sorted by start
    # interleaved: a permutation shop's jobs are not placed whole, as they share resources
    flags="recording waits by_start interleaved",
)
STEP = record_type(
    # prompt, delayed: the trial's start, before and after deliberate waiting
    times="start end prompt delayed",
    indices="position option previous next",  # previous, next: on its machine, or -1
)
# product: the last assembly that the job goes into, or itself; its parts are [first_part, stop_part)
_LINKS = record_type(indices="product first_part stop_part")
# A kind of move. threshold: the running sum of the chances
MOVE_STATISTICS = record_type(times="threshold gain work", indices="move looseness")
EXIT = record_type(times="needed", indices="index")


class Exits(NamedTuple):
    """When the work that follows a window needs its machines and jobs. A whole shop has none."""

    machines: Records
    setups: FloatArray  # [machines' exits, jobs]: for what follows, after each job
    jobs: Records


class Walk(NamedTuple):
    parameters: Records  # [1]
    steps: Records  # [operations]: the current schedule
    order: Indices  # [operations]: its operations, as they were placed
    launch: Indices  # [jobs]: its jobs, as they were let in. An assembly starts once it has its parts.
    accrued: FloatArray  # [operations]: its cost without the makespan, after each position
    trial: Indices  # like `order`
    trial_launch: Indices
    wish: Indices  # [operations]: the trial's options
    active: Indices  # [jobs]: the jobs under way while a job order is read
    due_at: FloatArray  # [jobs]: when each of those is next looked at
    latest: Indices  # [machines]: scratch
    switched_on: FloatArray  # [machines]: the current schedule gives each no work before this time
    exits: Exits
    links: Records  # [jobs]
    parts: Indices
    next_use: FloatArray  # [resources]: scratch
    saved_units: FloatArray  # [snapshots * units]
    saved_totals: Records  # [snapshots]
    saved_jobs: Records  # [snapshots * jobs]
    saved_machines: Records  # [snapshots * machines]; the first ones hold the trial's `switched_on`


class Finds(NamedTuple):
    """Row 0 is the best schedule. The others are non-dominated on the watched objectives, or infinite."""

    watched: Indices
    objectives: FloatArray  # [rows, objectives]
    sequences: Indices  # [rows, operations]
    starts: FloatArray  # [rows, operations]


def empty_walk(shop: ShopArrays) -> Walk:
    jobs, machines, operations = len(shop.jobs), len(shop.machines), len(shop.operations)
    parameters = np.zeros(1, PARAMETERS)
    parameters["stride"] = stride = max(8, operations // _MOST_SNAPSHOTS)
    parameters["unit"] = shop.operations["fastest"].mean() or 1.0
    parameters["grain"] = _grain(shop.options["duration"])
    parameters["lowest"] = np.inf
    parameters["waits"] = waiting_can_pay(shop)
    header = shop.header[0]
    parameters["interleaved"] = header["permutation"] and header["has_needs"]
    parameters["timing_work"] = (
        5 if header["plain"] else 12 + 25 * bool(len(shop.windows)) + 8 * header["has_needs"]
    )
    snapshots = operations // stride + 1
    links, parts = _assembly_links(shop)
    return Walk(
        parameters,
        steps=np.zeros(operations, STEP),
        order=np.zeros(operations, np.int32),
        launch=np.zeros(jobs, np.int32),
        accrued=np.zeros(operations),
        trial=np.zeros(operations, np.int32),
        trial_launch=np.zeros(jobs, np.int32),
        wish=np.zeros(operations, np.int32),
        active=np.zeros(jobs, np.int32),
        due_at=np.zeros(jobs),
        latest=np.zeros(machines, np.int32),
        switched_on=np.zeros(machines),
        exits=Exits(np.zeros(0, EXIT), np.zeros((0, jobs)), np.zeros(0, EXIT)),
        links=links,
        parts=parts,
        next_use=np.zeros(shop.header["resources"][0]),
        saved_units=np.zeros(snapshots * shop.header["units"][0]),
        saved_totals=np.zeros(snapshots, TOTALS),
        saved_jobs=np.zeros(snapshots * jobs, JOB_STATE),
        saved_machines=np.zeros(snapshots * machines, MACHINE_STATE),
    )


def _assembly_links(shop: ShopArrays) -> tuple[Records, Indices]:
    jobs, links = np.arange(len(shop.jobs)), np.zeros(len(shop.jobs), _LINKS)
    counts = shop.jobs["stop_assembly"] - shop.jobs["first_assembly"]
    product = jobs.copy()
    product[counts > 0] = shop.assemblies[shop.jobs["first_assembly"][counts > 0]]
    while (product != product[product]).any():
        product = product[product]
    links["product"], links["stop_part"] = product, np.cumsum(shop.jobs["parts"])
    links["first_part"] = links["stop_part"] - shop.jobs["parts"]
    return links, np.repeat(jobs, counts)[np.argsort(shop.assemblies, kind="stable")].astype(np.int32)


def empty_finds(shop: ShopArrays, watched: Indices, rows: int) -> Finds:
    shape = (rows, len(shop.operations))
    return Finds(
        watched, np.full((rows, len(OBJECTIVES)), np.inf), np.zeros(shape, np.int32), np.zeros(shape)
    )


def waiting_can_pay(shop: ShopArrays) -> bool:
    """Whether a later start can lower the cost."""
    header, machines = shop.header[0], shop.machines
    blocked = header["blocking"] and machines["blocking_power"].any()
    return bool(header["energy_weight"] and (blocked or machines["idle_power"].any()))


def _grain(times: FloatArray) -> float:
    return 10.0 ** -next((count for count in range(6) if np.array_equal(np.round(times, count), times)), 6)
