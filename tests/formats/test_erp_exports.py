"""Times per piece, orders apart from routings, tasks, priorities and lists of machines, in many spellings."""

import pytest

from gnnsched import read
from tests.formats.support import durations, flags_in, refusal

HEAD = "job,operation,machine,duration\n"
ROUTINGS = [
    ("Product", "Step", "Machine", "Setup time", "Time per unit"),
    *[("Hinge", 1, "Saw", 5, 2), ("Hinge", 2, "Drill", None, 3), ("Latch", 1, "Drill", 8, 1.5)],
]
ORDERS = [("Order", "Product", "Quantity", "Due"), ("S-1", "Hinge", 10, 200), ("S-2", "Latch", 4, 90)]
ORDERED = {"S-1": [{"Saw": 25}, {"Drill": 30}], "S-2": [{"Drill": 14}]}


def text(rows, mark=";"):
    return "".join(mark.join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "header",
    [
        "Job;Op;Machine;Qty;Setup (min);Run time (min/pc)",
        "WO;Seq;Work Center;Order Qty;Setup Hrs;Run Hrs per Unit",
        "job_id;op_seq;machine_id;lot_size;setup_time;unit_time",
        "OrderID;Step;Resource;PlannedQuantity;SetupTime;RunTimePerPiece",
        "Order;Step;Machine;Pieces;Changeover;Cycle time",
        "Order;Step;Machine;Units;Set-up per batch;Minutes each",
        "Auftrag;AVO;Arbeitsplatz;Menge;Rüstzeit [min];Stückzeit [min]",
        "Auftrag;Vorgang;Maschine;Sollmenge;Rüstzeit je Los;Bearbeitungszeit pro Stück",
        "OF;Phase;Poste;Quantité;Temps de réglage;Temps unitaire",
        "Orden;Operación;Máquina;Cantidad;Tiempo de preparación;Tiempo por pieza",
        "Commessa;Fase;Macchina;Quantità;Tempo attrezzaggio;Tempo al pezzo",
        "Ordem;Operação;Máquina;Quantidade;Tempo de setup;Tempo por peça",
        "Order;Bewerking;Werkplek;Aantal;Omsteltijd;Tijd per stuk",
        "Zlecenie;Operacja;Maszyna;Ilość;Czas przezbrojenia;Czas jednostkowy",
        "Заказ;Операция;Станок;Количество;Время наладки;Время на штуку",
        "订单号;工序;设备;数量;准备时间（分钟）;单件工时（分钟）",
        "オーダー;工程;設備;数量;段取り時間;加工時間(分/個)",
    ],
)
def test_a_time_is_the_setup_and_the_quantity_times_the_time_per_piece(save, caplog, header):
    shop = read(save(f"{header}\nW1;10;Press;100;10;4\nW1;20;Oven;;;0,5\nW2;10;Press;3;15;0,1\n"))
    assert durations(shop) == {"W1": [{"Press": 410}, {"Oven": 50}], "W2": [{"Press": 15.3}]}
    assert "the quantity x" in caplog.text


@pytest.mark.parametrize(
    "header, row, minutes",
    [
        ("qty,Setup (h),Time per piece (s)", "20,0.5,30", 40),
        ("qty,Run time (min/100 pcs)", "20 pcs,50", 10),
        ("qty,Base quantity,Machine time,Labor time", "20,10,3,7", 6),
        ("qty,Setup (min),Std cycle time (s)", "60,5,2", 7),
        ("Losgröße,Per-unit time", "20,3", 60),
        ("qty,Run rate (min per pc)", "20,3", 60),
        ("qty,Unit duration", "20,3", 60),
        ("qty,Rate (pcs/h)", "20,40", 30),
        ("qty,Setup,Unit,Time per piece,Unit", "20,1,H,2,MIN", 100),
        ("qty,Setup,Time per piece,Duration", "20,5,2,45", 45),
        ("qty,Setup,Time per piece,Duration", "20,5,2,40", 45),
        ("qty,Setup,Time per piece,Total time", "20,5,2,45", 45),
        ("Setup,Total time", "5,45", 45),
        ("Setup,duration", "Jig 4,45", 45),
        ("Cycle time", "45", 45),
    ],
)
def test_other_ways_to_give_a_time(save, header, row, minutes):
    shop = read(save(f"job,step,machine,{header}\nA,1,Saw,{row}\n"), unit="minutes")
    assert durations(shop) == {"A": [{"Saw": minutes}]}


def test_a_plain_time_beside_a_quantity_is_the_whole_jobs(save, caplog):
    path = save("job,step,machine,Quantity,Run time\nA,1,Saw,20,3\n")
    assert durations(read(path)) == {"A": [{"Saw": 3}]} and "not multiplied" in caplog.text
    assert durations(read(path, columns=flags_in(caplog.text)[0])) == {"A": [{"Saw": 60}]}


@pytest.mark.parametrize(
    "table, readings",
    [
        ("job,step,machine,Colli,Time per piece\nA,1,Saw,20,3", [[60], [3]]),
        ("job,step,machine,qty,Time per piece,Duration\nA,1,Saw,20,3,7", [[7], [60]]),
        ("job,step,machine,Setup labor,Setup machine,time\nA,1,Saw,1,2,7", [[8], [9]]),
        ("job,step,machine,time,Description\nA,1,Saw,4,Cut\nA,1,Mill,5,Face", [[4, 5], [9]]),
        ("job,step,machine,time,Työvaihe\nA,1,Saw,4,Sahaus\nA,1,Mill,5,Jyrsintä", [[4, 5], [9]]),
        ("order,part,step,machine,time\nA,Axle,1,Saw,4\nA,Hub,1,Mill,5", [[4, 5], [9], [4]]),
        ("job,step,machine,time,Time\nA,1,Saw,4,5", [[4]]),
        ("job,step,machine,Zabere\nA,1,Saw,4", [[4]]),
        ("job,step,machine,time,priority\nA,1,Saw,4,Blue", [[4]]),
        ("job,step,machine,time,due\nA,1,Saw,4,soon", [[4]]),
        ("job,Työ,Saw,Dry\nA,5501,4,9\nB,5502,3,7", [[5501, 4, 9], [4, 9]]),
        ("job,Print,Pack,Delivery\nA,4,9,2\nB,3,7,3", [[4, 9, 2], [4, 9]]),
        ("job,step,machine,time\nA,1,Saw,4\nA,2,Mill,5\nA,3,Saw + Mill,6", [[4, 5, 6]]),
    ],
)
def test_each_flag_that_a_refusal_offers_gives_its_reading(save, table, readings):
    """A reading is the first job's times. Those of a choice of machines are added up."""
    path = save(table + "\n")
    shops = [read(path, columns=columns) for columns in flags_in(refusal(path))]
    assert [[sum(step.values()) for step in shop.jobs[0].operations] for shop in shops] == readings


def test_unknown_headers_are_refused_with_flags_that_read_them(save):
    path = save("Tilaus;Vaihe;Työpiste;Kesto\nA;1;Saha;4\nA;2;Pora;5\n")
    columns = {field: header for flag in flags_in(refusal(path)) for field, header in flag.items()}
    assert durations(read(path, columns=columns)) == {"A": [{"Saha": 4}, {"Pora": 5}]}
    assert "--format wide" not in refusal(save("job,step,machine,Kesto\nA,1,Saw,4\nA,2,Mill,5\n"))
    assert "--format wide" in refusal(save("job,Cut,Line,Pack\nA,1,2,3\n"))


def test_any_column_can_be_mapped_or_ignored(save):
    path = save("job,step,machine,time,Latest,due,priority\nA,1,Saw,4,30,20,5\n")
    job = read(path, columns={"due": "latest", "ignore": ["priority"]}).jobs[0]
    assert (job.due, job.weight) == (30, 1)
    assert read(path, columns={"due": None}).jobs[0].due is None
    assert 'Did you mean "Latest"?' in refusal(path, columns={"due": "Lates"})
    assert 'Did you mean "due"?' in refusal(path, columns={"deu": "Latest"})
    assert "does not apply" in refusal(path, columns={"idle_power": "Latest"})


@pytest.mark.parametrize(
    "header", ["task", "Task ID", "Operation name", "Activity", "Tätigkeit", "Tarea", "任务"]
)
def test_different_tasks_under_one_number_all_run(save, header):
    rows = "A,1,Cut,Saw,4\nA,1,Cut,Laser,3\nA,1,Deburr,Saw,4\nA,2,Pack,Bench,6\n"
    shop = read(save(f"order,sequence,{header},resource,duration\n{rows}"))
    assert durations(shop) == {"A": [{"Saw": 4, "Laser": 3}, {"Saw": 4}, {"Bench": 6}]}
    assert [step.name for step in shop.jobs[0].steps] == ["Cut", "Deburr", "Pack"]


@pytest.mark.parametrize("header", ["Comment", "Machine description", "Alternative", "Operator", "Location"])
def test_a_remark_on_each_machine_leaves_a_choice(save, header):
    shop = read(save(f"job,step,machine,time,{header}\nA,1,Saw,4,old\nA,1,Laser,3,new\n"))
    assert shop.jobs[0].operations == ({"Saw": 4, "Laser": 3},)


def test_a_sequence_orders_operations_that_have_codes(save):
    shop = read(save("job,Operation ID,Sequence,machine,time\nA,700,1,Saw,4\nA,300,2,Mill,5\n"))
    assert durations(shop) == {"A": [{"Saw": 4}, {"Mill": 5}]}


@pytest.mark.parametrize(
    "cell, machines",
    [
        *(
            (f"Saw{mark}Mill", ["Saw", "Mill"])
            for mark in ("|", ", ", ";", " / ", "/", " or ", " oder ", "\n", "、")
        ),
        *((cell, ["M1", "M2"]) for cell in ("M1/M2", "M1 M2", "['M1', 'M2']", "{M1, M2}", "(M1,M2)", "M1|2")),
        ("Lathe 1, Lathe 2 or Saw", ["Lathe 1", "Lathe 2", "Saw"]),
        ("[Lathe 1]", ["Lathe 1"]),
        *(
            (name, [name])
            for name in ("Wash/Dry", "Saw, large", "Press (200 t, old)", "Cut & Sew", "Saw Mill")
        ),
        *((name, [name]) for name in ("Line A/B", "4711/01", "End of line")),
    ],
)
def test_a_cell_may_list_machines(save, cell, machines):
    shop = read(save(f'{HEAD}A,1,"{cell}",4\nA,2,Saw,5\n'))
    assert shop.jobs[0].operations[0] == dict.fromkeys(machines, 4)


@pytest.mark.parametrize("cells", ["M1|M2,4|6", '"[M1, M2]","[4, 6]"', '"M1,M2","4,6"'])
def test_listed_machines_may_have_listed_times(save, cells):
    assert durations(read(save(f"{HEAD}A,1,{cells}\n"))) == {"A": [{"M1": 4, "M2": 6}]}


def test_a_name_in_the_machines_sheet_is_never_split(workbook):
    orders = [("job", "machine", "time"), ("A", "Saw|Mill", 4), ("A", "Cut/Fold, Saw", 5)]
    path = workbook(Orders=orders, Machines=[("machine",), ("Saw|Mill",), ("Cut/Fold",), ("Saw",), ("Mill",)])
    assert durations(read(path)) == {"A": [{"Saw|Mill": 4}, {"Cut/Fold": 5, "Saw": 5}]}


@pytest.mark.parametrize(
    "header, levels",
    [
        *(
            ("Priority", levels)
            for levels in ("Urgent,HIGH,,low", "A,B,C,D", "P1,P2,P3,P4", "1 - High,2 - Medium,3 - Low")
        ),
        ("Priorität", "dringend,hoch,mittel,niedrig"),
        ("Priorité", "Urgente,Élevée,Moyenne,Basse"),
        ("Prioridad", "Crítica,Alta,Media,Baja"),
        ("优先级", "紧急,高,中,低"),
    ],
)
def test_priorities_may_be_words(save, header, levels):
    rows = "".join(f"J{n},1,Saw,4,{level}\n" for n, level in enumerate(levels.split(",")))
    weights = [job.weight for job in read(save(f"job,step,machine,time,{header}\n{rows}")).jobs]
    assert weights == sorted(set(weights), reverse=True) and weights[-1] > 0


def test_numbered_priorities_can_be_turned_round(save, caplog):
    path = save("job,Saw,priority\nA,4,1\nB,4,2\nC,4,5\n")
    assert [job.weight for job in read(path).jobs] == [1, 2, 5] and "--reverse-priority" in caplog.text
    assert [job.weight for job in read(path, reverse_priority=True).jobs] == [5, 4, 1]
    assert "needs a column" in refusal(save("job,Saw\nA,4\n"), reverse_priority=True)


@pytest.mark.parametrize(
    "sheets, orders, routings",
    [
        (("Orders", "Routings"), ORDERS[0], ROUTINGS[0]),
        (
            ("Sheet1", "Sheet2"),
            ("SO", "Item", "Qty", "Needed by"),
            ("Part no.", "Op", "WC", "Setup", "min/pc"),
        ),
        (
            ("Aufträge", "Arbeitspläne"),
            ("Auftrag", "Material", "Menge", "Wunschtermin"),
            ("Material", "Vorgang", "Arbeitsplatz", "Rüstzeit", "Stückzeit"),
        ),
        (("Tilaukset", "Reitit"), ("Tilaus", "Tuote", "Qty", "Due"), ("Nimike", *ROUTINGS[0][1:])),
    ],
)
def test_orders_take_the_steps_of_their_products(workbook, sheets, orders, routings):
    stock = [("Product", "Quantity"), ("Hinge", 500)]
    path = workbook(**{sheets[1]: [routings, *ROUTINGS[1:]], sheets[0]: [orders, *ORDERS[1:]]}, Stock=stock)
    shop = read(path)
    assert durations(shop) == ORDERED
    assert [(job.due, job.family) for job in shop.jobs] == [(200, "Hinge"), (90, "Latch")]


def test_routings_may_be_another_file(save):
    orders, routings = save(text(ORDERS, ",")), save(text(ROUTINGS).replace(".", ","), "steps.csv")
    assert durations(read(orders, routings=routings)) == ORDERED
    assert "--routings FILE" in refusal(orders)
    save(text(ROUTINGS).replace("1.5", "x"), "steps.csv")
    assert 'steps.csv, row 4, column "Time per unit"' in refusal(orders, routings=routings)


def test_wide_routings_say_in_their_headers_that_times_are_per_piece(workbook):
    routings = [("Product", "Saw (min/pc)", "Drill (min)"), ("Hinge", 2, 7), ("Latch", "-", 9)]
    shop = read(workbook(Orders=ORDERS, Products=routings))
    assert durations(shop) == {"S-1": [{"Saw": 20}, {"Drill": 7}], "S-2": [{"Drill": 9}]}


def test_an_order_may_have_several_lines_or_no_name(workbook):
    lines = [*ORDERS, ("S-1", "Latch", 2, 50), ("Total", None, 16)]
    assert list(durations(read(workbook(Orders=lines, Routings=ROUTINGS)))) == [
        "S-1/Hinge",
        "S-2",
        "S-1/Latch",
    ]
    demand = [("Product", "Quantity"), ("Latch", 4), ("Latch", 2)]
    shop = read(workbook(Demand=demand, Routings=ROUTINGS))
    assert durations(shop) == {"Latch": [{"Drill": 14}], "Latch #2": [{"Drill": 11}]}


@pytest.mark.parametrize(
    "order, cause",
    [
        (
            ("S-3", "Hinje", 1),
            'row 4, column "Product": product "Hinje" has no routing. Did you mean "Hinge"?',
        ),
        (("S-3", "Hinge", None), 'row 4, column "Quantity": is empty'),
    ],
)
def test_a_bad_order_is_refused(workbook, order, cause):
    assert cause in refusal(workbook(Orders=[*ORDERS, order], Routings=ROUTINGS))


def test_a_jobs_quantity_and_due_date_may_stand_on_any_sheet(workbook):
    steps = [("job", "machine", "time per piece"), ("A", "Saw", 2)]
    shop = read(workbook(Steps=steps, Customers=[("job", "qty", "due"), ("A", 5, 30)]))
    assert durations(shop) == {"A": [{"Saw": 10}]} and shop.jobs[0].due == 30


def test_orders_times_routings_are_counted_before_they_are_made(save):
    orders = save("order,product\n" + "".join(f"{n},P\n" for n in range(2000)))
    routings = save("product,machine,time\n" + "P,Saw,1\n" * 2000, "steps.csv")
    assert "200,000 operations" in refusal(orders, routings=routings)
