"""The data from which the page's script draws its Gantt chart: see web/gantt.js."""

from collections.abc import Sequence
from datetime import UTC
from typing import Any

import numpy as np

from gnnsched.report import bars, wording
from gnnsched.shop.clock import UNIT_SECONDS
from gnnsched.shop.model import Shop
from gnnsched.shop.tables import FloatArray
from gnnsched.shop.timeline import Timeline
from gnnsched.shop.values import plain


def shop_data(shop: Shop) -> dict[str, Any]:
    """What all plans of the shop share. Operations are numbered as in `shop.tables`."""
    return {
        "machines": shop.tables.machine_names,
        "jobs": [
            {"name": job.name, "due": job.due, "family": "" if job.family == job.name else job.family}
            for job in shop.jobs
        ],
        "resources": [
            {"name": resource.name, "count": resource.count, "label": label}
            for resource, label in zip(shop.resources, wording.resource_labels(shop), strict=True)
        ],
        "details": {
            index: {"name": step.name, "needs": list(step.needs.items()), "wait": step.wait}
            for index, step in enumerate(step for job in shop.jobs for step in job.steps)
            if not step.is_plain
        },
        "links": np.column_stack(bars.links(shop)).tolist(),
        "mostLinks": bars.MOST_LINKS,
        "jobLabels": wording.job_labels(shop.tables.job_names),
        "firstOperation": shop.tables.first_operation.tolist(),
        "job": shop.tables.operation_job.tolist(),
        # The clock has no zone, so the page reads it as UTC, where no day is short or long.
        "clock": shop.clock
        and {
            "startMs": 1000 * shop.clock.start.replace(tzinfo=UTC).timestamp(),
            "unitMs": 1000 * UNIT_SECONDS[shop.clock.unit],
            "unit": shop.clock.unit,
        },
        "colours": bars.JOB_COLOURS,
        "band": bars.OPERATION_BAND,
        "styles": {kind: style._asdict() for kind, style in bars.STYLES.items()},
    }


def plan_data(shop: Shop, line: Timeline, critical: Sequence[tuple[str, int]], now: Any) -> dict[str, Any]:
    first_of = dict(zip(shop.tables.job_names, shop.tables.first_operation.tolist(), strict=False))
    extras = {
        "setup": line.setup,
        "transport": line.transport,
        "blocked": line.leave - line.end,
        "paused": line.paused,
    }
    operation, runs = bars.runs(shop, line)
    return {
        **_spans(bars.Spans(line.machine, line.start, line.end)),
        **{name: _short(times) if times.any() else [] for name, times in extras.items()},
        "runs": {**_spans(runs), "operation": operation.tolist()} if line.paused.any() else None,
        "loads": [{"times": _short(times), "load": load.tolist()} for times, load in bars.loads(shop, line)],
        "order": line.machine_order.tolist(),
        "lateBy": _short(bars.lateness(shop, line)),
        "overlays": {kind: _spans(spans) for kind, spans in bars.overlays(shop, line).items()},
        "range": bars.time_range(shop, line),
        "critical": [first_of[job] + number - 1 for job, number in critical],
        "now": now,
    }


def _spans(spans: bars.Spans) -> dict[str, Any]:
    return {"machine": spans.machine.tolist(), "begin": _short(spans.begin), "end": _short(spans.end)}


def _short(times: FloatArray) -> list[float]:
    return [plain(time) for time in np.round(times, 9).tolist()]
