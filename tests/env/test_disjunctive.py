from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

from gnnsched import GnnschedError, Job, Machine, Schedule, Setup, Shop, Transport
from gnnsched.env.packing import pack
from gnnsched.env.timetable import from_state, to_schedule
from gnnsched.graph.disjunctive import critical_path, disjunctive_graph
from tests import workshops
from tests.support import FEATURES, awkward_shop, random_state

SHOP = Shop(
    [Machine("A"), Machine("B")],
    [Job("x", [{"A": 3}, {"B": 2}]), Job("y", [{"A": 1}, {"B": 4}], release=1)],
    [Setup("x", "y", 2, "B")],
    [Transport("A", "B", 1)],
)


def plan_of(*starts):
    rows = [("x", 1, "A", 3), ("x", 2, "B", 2), ("y", 1, "A", 1), ("y", 2, "B", 4)]
    operations = [
        {"job": job, "operation": number, "machine": machine, "start": start, "end": start + duration}
        for (job, number, machine, duration), start in zip(rows, starts, strict=True)
    ]
    return Schedule.from_dict({"operations": operations})


def arcs(graph):
    return {(tail, head): (arc["kind"], arc["weight"]) for tail, head, arc in graph.edges(data=True)}


def longest_paths(graph):
    """By networkx's own Bellman-Ford, on negated weights."""
    lengths = nx.single_source_bellman_ford_path_length(graph, "source", lambda _, __, arc: -arc["weight"])
    return {node: -length for node, length in lengths.items()}


def test_a_graph_worked_out_by_hand():
    graph = disjunctive_graph(SHOP, plan_of(0, 4, 3, 8))
    assert arcs(graph) == {
        ("source", ("x", 1)): ("release", 0),
        ("source", ("y", 1)): ("release", 1),
        (("x", 1), ("x", 2)): ("job", 4),
        (("y", 1), ("y", 2)): ("job", 2),
        (("x", 1), ("y", 1)): ("machine", 3),
        (("x", 2), ("y", 2)): ("machine", 4),
        (("x", 2), "sink"): ("job", 2),
        (("y", 2), "sink"): ("job", 4),
    }
    assert critical_path(graph) == [("x", 1), ("x", 2), ("y", 2)]
    assert [node for node, critical in graph.nodes(data="critical") if not critical] == [("y", 1)]


def test_a_late_start_names_its_reason():
    down = replace(SHOP, machines=[Machine("A"), Machine("B", unavailable=[(7, 10)])])
    assert arcs(disjunctive_graph(down, plan_of(0, 4, 3, 12)))["source", ("y", 2)] == ("downtime", 12)
    assert arcs(disjunctive_graph(SHOP, plan_of(0, 4, 3, 12)))["source", ("y", 2)] == ("wait", 12)


@pytest.mark.parametrize("seed", range(150))
def test_the_longest_path_is_the_makespan_and_each_start(seed):
    shop = awkward_shop(seed)
    plan = to_schedule(shop, from_state(random_state(pack(shop), seed)), "random")
    graph, makespan = disjunctive_graph(shop, plan), plan.objectives["makespan"]
    starts = {(row.job, row.operation): row.start for row in plan.operations}
    path = ["source", *critical_path(graph), "sink"]
    assert longest_paths(graph) == pytest.approx({"source": 0, **starts, "sink": makespan})
    assert nx.path_weight(graph, path, "weight") == pytest.approx(makespan)
    assert {(tail, head) for tail, head, on in graph.edges(data="critical") if on} == set(pairwise(path))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("blocking", [set(), {"blocking"}])
def test_the_arcs_alone_explain_a_plan_that_never_waits(seed, blocking):
    """An arc for a wait could cover up any arc that is too short."""
    shop = awkward_shop(seed, features=set(FEATURES) - {"downtime", "permutation", "blocking"} | blocking)
    plan = to_schedule(shop, from_state(random_state(pack(shop), seed)), "random")
    assert "wait" not in {kind for kind, _ in arcs(disjunctive_graph(shop, plan)).values()}


def test_with_no_plan_operations_that_share_a_machine_are_joined_both_ways():
    graph = disjunctive_graph(SHOP)
    open_arcs = {ends for ends, (kind, _) in arcs(graph).items() if kind == "disjunctive"}
    assert open_arcs == {((a, number), (b, number)) for a, b in ("xy", "yx") for number in (1, 2)}
    assert critical_path(graph) == [("y", 1), ("y", 2)]


def test_an_infeasible_plan_has_no_graph():
    with pytest.raises(GnnschedError, match="not feasible"):
        disjunctive_graph(SHOP, plan_of(0, 4, 2, 8))


def test_parts_waits_pauses_and_resources_are_arcs_too():
    graph = disjunctive_graph(workshops.frames(), workshops.plan_of(*workshops.LATE_ROWS))
    assert arcs(graph)[("Frame", 2), ("Fork", 2)] == ("resource", 23)
    assert critical_path(graph) == [("Frame", 1), ("Frame", 2), ("Fork", 2), ("Bike", 1)]
    for seed in range(60):
        shop = workshops.awkward_workshop(seed)
        plan = to_schedule(shop, from_state(random_state(pack(shop), seed)))
        lengths = longest_paths(disjunctive_graph(shop, plan))
        assert lengths["sink"] == pytest.approx(plan.objectives["makespan"]), seed
