"""Schedule production shops with graph neural networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gnnsched.errors import GnnschedError
from gnnsched.shop.checker import Violation, check
from gnnsched.shop.model import Shop
from gnnsched.shop.parts import Job, Machine, Operation, Resource, Setup, Transport
from gnnsched.shop.schedule import Schedule
from gnnsched.version import __version__

if TYPE_CHECKING:
    from gnnsched.benchmarking.running import bench
    from gnnsched.formats.reading import read, read_floor, read_plan
    from gnnsched.fronts.finding import pareto
    from gnnsched.generating import generate
    from gnnsched.live.dispatcher import Dispatcher
    from gnnsched.live.simulating import simulate
    from gnnsched.output import write
    from gnnsched.rescheduling import reschedule
    from gnnsched.solving import solve

# Loaded on first use, so that `import gnnsched` does not wait for the compiler.
_HOMES = {
    "Dispatcher": "live.dispatcher",
    "bench": "benchmarking.running",
    "generate": "generating",
    "pareto": "fronts.finding",
    "read": "formats.reading",
    "read_floor": "formats.reading",
    "read_plan": "formats.reading",
    "reschedule": "rescheduling",
    "simulate": "live.simulating",
    "solve": "solving",
    "write": "output",
}

__all__ = [
    "Dispatcher",
    "GnnschedError",
    "Job",
    "Machine",
    "Operation",
    "Resource",
    "Schedule",
    "Setup",
    "Shop",
    "Transport",
    "Violation",
    "__version__",
    "bench",
    "check",
    "generate",
    "pareto",
    "read",
    "read_floor",
    "read_plan",
    "reschedule",
    "simulate",
    "solve",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gnnsched' has no attribute {name!r}")
    return getattr(import_module(f"gnnsched.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
