"""The instances in benchmark text: finding them, choosing one, and making a shop of it."""

from collections.abc import Sequence

from gnnsched.errors import FormatError, UsageError, did_you_mean, shown
from gnnsched.formats.benchmark_text.blocks import Block, find_blocks
from gnnsched.formats.benchmark_text.detection import detect
from gnnsched.formats.benchmark_text.layouts import LAYOUTS
from gnnsched.formats.benchmark_text.rows import parse_numbers
from gnnsched.formats.benchmark_text.sections import job_values, read_setups, setup_rows
from gnnsched.formats.limits import MAX_VALUES, require_at_most
from gnnsched.formats.places import notice
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine


def find_instances(text: str) -> list[Block]:
    """The blocks that are instances. Any other numbers become the leftovers of the instance above them."""
    blocks = find_blocks(text)
    instances: list[Block] = []
    for block in blocks:
        # Prose can hold a line that is only a year or a page number.
        if len(block.lines) > 1 and (not instances or _is_instance(block, instances[0])):
            instances.append(block)
        elif instances:
            instances[-1].leftovers += block.lines
            for kind, lines in block.sections.items():
                instances[-1].sections.setdefault(kind, []).extend(lines)
    return instances or blocks


def _is_instance(block: Block, first: Block) -> bool:
    if block.name or block.heading == first.heading:
        return True
    try:
        detect(parse_numbers(block.lines, insisted=False), block.labels)
    except FormatError:
        return False
    except UsageError:
        pass  # It fits several layouts.
    return True


def choose(names: Sequence[str], wanted: str | int | None) -> int:
    """The index of the instance with that name, or with that number from 1. A name may be empty."""
    if not names:
        raise FormatError("holds no line of numbers, so it is no benchmark text.")
    if wanted is None and len(names) == 1:
        return 0
    key = str(wanted).strip().lower()
    for at, name in enumerate(names):
        if wanted is not None and key in (name.lower() or None, str(at + 1)):
            return at
    given = [name for name in names if name]
    listed = f", or a name: {', '.join(given[:8])}{', ...' * (len(given) > 8)}" if given else ""
    choices = f"a number from 1 to {len(names)}{listed}"
    if wanted is None:
        raise UsageError(f"holds {len(names)} instances. Choose one with --instance: {choices}.")
    raise UsageError(f"has no instance {shown(wanted)}.{did_you_mean(key, given)} Give --instance {choices}.")


def read_instance(instance: Block, layout: str | None, name: str, chosen: bool) -> Shop:
    numbers = parse_numbers(instance.lines, insisted=layout is not None)
    routing = LAYOUTS[layout](numbers) if layout else detect(numbers, instance.labels)
    if routing.remark:
        notice(routing.remark)
    machines = [f"M{number}" for number in range(1, routing.machines + 1)]
    fields = ({"due": routing.due} if routing.due else {}) | job_values(instance, numbers.jobs)
    jobs = [
        Job(
            f"J{at + 1}",
            [{machines[machine]: time for machine, time in step.items()} for step in route],
            **{field: values[at] for field, values in fields.items()},  # type: ignore[arg-type]
        )
        for at, route in enumerate(routing.routes)
    ]
    stages = [machines[stage.start : stage.stop] for stage in routing.stages] or [[one] for one in machines]
    rows = setup_rows(instance, numbers, chosen)
    require_at_most(len(machines) * len(jobs) ** 2 * (len(rows) > len(jobs)), MAX_VALUES, "setups")
    setups = read_setups(rows, [job.name for job in jobs], stages)
    return Shop(list(map(Machine, machines)), jobs, setups, permutation=routing.permutation, name=name)
