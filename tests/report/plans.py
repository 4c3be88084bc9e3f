"""A plan that is small enough to work out by hand and has all that a chart can show, and odd names."""

import gnnsched
from gnnsched import Job, Machine, Schedule, Setup, Shop, Transport
from gnnsched.shop.checker import verified

ODD_NAMES = [
    "<script>window.ran = 1</script>",
    '"><img src=x onerror="window.ran = 1">',
    "</title></style><!--",
    "$x$",
    r"$\frac{",
    "[red]",
    "=1+1",
    "{{ 7 * 7 }}",
    "&amp; Größe",
    "_hidden",
    "__proto__",
]


def worked_plan():
    """
    time    0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19
    Saw     A A A A B B - - - - -  -                             - blocked by B
    Press             A A A A A s  s  .  B  B  B  B  #  #        s setup, # down
    """
    shop = Shop(
        [
            Machine("Saw", processing_power=2, blocking_power=1),
            Machine("Press", processing_power=3, idle_power=4, unavailable=[(17, 19)]),
        ],
        [
            Job("A", [{"Saw": 4}, {"Press": 5}], due=10),
            Job("B", [{"Saw": 2}, {"Press": 4}], due=14),
            Job("C", [{"Saw": 1}], release=19),
        ],
        [Setup("A", "B", 2, "Press")],
        [Transport("Saw", "Press", 1, power=5)],
        blocking=True,
        name="Worked",
    )
    rows = [
        ("A", 1, "Saw", 0, 4),
        ("A", 2, "Press", 5, 10),
        ("B", 1, "Saw", 4, 6),
        ("B", 2, "Press", 13, 17),
        ("C", 1, "Saw", 19, 20),
    ]
    keys = ("job", "operation", "machine", "start", "end")
    return verified(
        shop, Schedule.from_dict({"operations": [dict(zip(keys, row, strict=True)) for row in rows]})
    )


def oddly_named_plan():
    """Each job runs alone on a machine of its own name, so that its bar has room for its label."""
    jobs = [Job(name, [{name: 5}], due=1, family=f"{name}!") for name in ODD_NAMES]
    return gnnsched.solve(Shop([Machine(name) for name in ODD_NAMES], jobs, name=ODD_NAMES[2] + "$x$"), "spt")
