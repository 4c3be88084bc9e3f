"""The streams on which dispatching is measured, and the rule that a practitioner would tune for each."""

import math
from dataclasses import replace
from functools import partial
from itertools import permutations, product

import numpy as np

from gnnsched import Job, Machine, Setup, Shop, Transport
from gnnsched.env.event_pass import AS_PLANNED, varied_durations
from gnnsched.env.packing import pack
from gnnsched.env.priorities import parse_rule
from gnnsched.env.rules import RulePass
from gnnsched.generators.streams import standard_stream
from gnnsched.shop.objectives import parse_objective


def product_stream(rng, jobs, load=0.9, changeover=0):
    """A generator that training never saw: eight products with fixed routes that may return, in lots."""
    plant = np.random.default_rng(5)
    centres = [[f"C{centre}.{n}" for n in range(plant.integers(1, 3))] for centre in range(7)]
    speed = {name: plant.uniform(0.7, 1.4) for names in centres for name in names}
    routes = [plant.integers(0, 7, plant.integers(3, 9)).tolist() for _ in range(8)]
    per_piece = [[plant.gamma(2, 0.5) * len(centres[at]) for at in route] for route in routes]
    work = np.zeros(7)
    for route, times in zip(routes, per_piece, strict=True):
        np.add.at(work, route, (8 * np.array(times) + changeover / 2) / 8)
    interval = max(work[at] / sum(map(speed.get, names)) for at, names in enumerate(centres)) / load
    orders = []
    for number, release in enumerate(np.cumsum(rng.gamma(0.7, interval / 0.7, jobs)).round(1).tolist()):
        kind, lot = int(rng.integers(8)), int(rng.integers(1, 16))
        steps = zip(routes[kind], per_piece[kind], strict=True)
        route = [{name: round(lot * time / speed[name], 1) for name in centres[at]} for at, time in steps]
        due = round(release + sum(per_piece[kind]) * lot + rng.uniform(20, 160), 1)
        orders.append(Job(f"O{number}", route, release, due, int(rng.integers(1, 11)), f"P{kind}"))
    setups = [Setup(f"P{one}", f"P{other}", changeover) for one, other in permutations(range(8), 2)]
    return Shop([Machine(name) for name in speed], orders, setups if changeover else ())


def flexible_stream(rng, jobs, interval=27):
    """Each operation fits one to three of ten machines, at unlike speeds. Some are in more demand."""
    names, demand = [f"M{number}" for number in range(10)], np.linspace(1, 2.5, 10)
    orders = []
    for number, release in enumerate(np.cumsum(rng.exponential(interval, jobs)).round().tolist()):
        route = []
        for time in rng.integers(1, 100, rng.integers(2, 9)):
            fitting = rng.choice(names, rng.integers(1, 4), replace=False, p=demand / demand.sum())
            route.append({str(name): math.ceil(time * rng.uniform(0.8, 1.2)) for name in fitting})
        due = release + 2.5 * sum(min(step.values()) for step in route)
        orders.append(Job(f"O{number}", route, release, due, int(rng.choice([1, 2, 4], p=[0.2, 0.6, 0.2]))))
    return Shop([Machine(name) for name in names], orders)


def _unweighted(rng, jobs):
    shop = standard_stream(rng, jobs, load=0.9, tightness=3)
    return replace(shop, jobs=[replace(job, weight=1) for job in shop.jobs])


def _with_transport(rng, jobs):
    """Machines stand in a row. Each waits out the trip of its next job, which takes the load to about 0.9."""
    shop = standard_stream(rng, jobs, load=0.72, tightness=2.5)
    pairs = permutations(enumerate(machine.name for machine in shop.machines), 2)
    return replace(
        shop, transport=[Transport(one, other, 4 * abs(at - to)) for (at, one), (to, other) in pairs]
    )


STANDARD = {
    f"standard {load}, {tightness}": partial(standard_stream, load=load, tightness=tightness)
    for tightness, load in product((1.5, 4), (0.85, 0.95))
}
_busy = partial(standard_stream, load=0.9, tightness=2.5)
OTHERS = {
    "unequal machines": partial(_busy, machines=6, choice=3, load=0.95, tightness=1.5),
    "skewed times": partial(_busy, times="skewed"),
    "one-way line": partial(_busy, machines=6, routes="line"),
    "bursts": partial(_busy, bursts=5),
    "changeovers": partial(_busy, setups=0.4),
    "transport": _with_transport,
    "equal weights": _unweighted,
    "40 machines": partial(_busy, machines=40),
    "flexible": flexible_stream,
    "products": product_stream,
    "products, changeovers": partial(product_stream, changeover=3),
    "durations vary by 30 %": _busy,
}
SETTINGS = STANDARD | OTHERS
TUNING, TEST = 1, 2  # the first word of a stream's seed


def streams(setting, objective, count, jobs, purpose=TEST):
    """Online shops, each with its luck."""
    for number in range(count):
        rng = np.random.default_rng([purpose, number, 77])
        shop = pack(SETTINGS[setting](rng, jobs), parse_objective(objective), online=True)
        yield shop, varied_durations(shop, 0.3, rng) if "vary" in setting else AS_PLANNED


def candidate_rules(objective, has_setups):
    if objective == "flow_time":
        plain, tuned = ["spt", "lwkr", "fifo"], [f"winq:k={k}," for k in (1, 2, 3, 4, 6, 10, 16, 30)]
    else:
        plain = ["edd", "cr"]
        tuned = [f"atc:k={k},b={b}," for k in (1, 2, 3, 5, 8, 14) for b in (0, 0.5, 1, 2, 3)]
        tuned += [f"covert:k={k}," for k in (0.5, 1, 1.5, 2, 3, 4, 6, 10)] + ["wspt:", "mod:"]
    setups = [f"s={s}" for s in (1, 2, 4, 8, 16)] if has_setups else [""]
    return plain + [(rule + s).rstrip(",:") for rule in tuned for s in setups]


def tuned_rule(setting, objective, count, jobs):
    """The best of all rules and parameters, on streams of this setting that are not measured."""
    runs = [
        (RulePass(shop, parse_rule("spt")), luck)
        for shop, luck in streams(setting, objective, count, jobs, TUNING)
    ]

    def total(rule):
        for run, _ in runs:
            run.agent = parse_rule(rule)
        return sum(run.run(luck) for run, luck in runs)

    header = runs[0][0].shop.header[0]
    return min(candidate_rules(objective, header["has_setups"] or header["has_transport"]), key=total)


def ratio_text(costs, references):
    """The ratio of the sums, and half the width of its 95 % interval by the delta method."""
    ratio = costs.sum() / references.sum()
    error = (costs - ratio * references).std(ddof=1) / references.mean() / len(costs) ** 0.5
    return f"{ratio:.3f} ± {1.96 * error:.3f}"
