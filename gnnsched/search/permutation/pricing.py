"""What the forward beam expects of the open jobs, learned from the orders that earlier beams found.

Around the mean of those orders, the cost is about linear: a job at a place costs its own end there, plus its
durations at the slopes there. A job's price at a level is the least of that over the later places, once each
place carries a toll that makes all equally wanted (a soft assignment, by Sinkhorn's iteration).
"""

import numpy as np

from gnnsched.env.arrays import Indices
from gnnsched.kernels.compiling import kernel
from gnnsched.search.permutation.flow_line import LineArrays
from gnnsched.search.permutation.forward_beam import Estimate
from gnnsched.search.permutation.insertion import Order, new_order, refresh_heads, trace_slopes
from gnnsched.shop.tables import FloatArray

_SPANS = 40  # of places that are priced alike
# In mean durations: how near counts as late, as waiting, and as an equally good place.
_NEARLY_LATE, _NEARLY_WAITING, _NEARLY_AS_GOOD = 2.0, 0.25, 0.12
_EVEN = 0.3  # the part of the slopes that all stages share, since the next order will wait at other ones
_OWN_WASTE = 0.8  # a job's part in the time lost before it. The rest is the previous job's.


class Pricing:
    """Plain means over all orders. Trusting the latest more makes the beams swing between bottlenecks."""

    def __init__(self, line: LineArrays) -> None:
        jobs, stages = line.durations.shape
        self.line, self.orders = line, 0
        self.unit = max(1.0, float(line.durations.mean()))
        self.ends = np.zeros(jobs)  # by place
        self.places = np.zeros(jobs)
        self.waste = np.zeros(jobs)  # idling, blocking and setups next to each job, beyond the mean
        self.slopes = np.zeros((jobs + 1, stages))
        self.edges = np.linspace(0, jobs, min(jobs, _SPANS) + 1).round().astype(int)
        self.work = 1.2e6 + 100 * jobs * (stages + _SPANS)  # of learning, estimating and costing one order

    def learn(self, jobs: Indices) -> None:
        line, order = self.line, new_order(self.line, jobs)
        _trace_softly(line, order, self.unit)
        self.orders += 1
        self.slopes += (order.slopes - self.slopes) / self.orders
        self.ends += (order.heads[1:-1, -1] - self.ends) / self.orders
        self.places[jobs] += (np.arange(len(jobs)) - self.places[jobs]) / self.orders
        if len(jobs) > 1:
            slopes, gaps = self._evened_slopes()[2:], np.diff(order.heads[1:-1], axis=0)
            lost = ((gaps - line.durations[jobs[1:]]) * slopes).sum(1) / (slopes.sum(1) + 1e-300)
            waste = np.convolve(lost - lost.mean(), [1 - _OWN_WASTE, _OWN_WASTE])
            self.waste[jobs] += (waste - self.waste[jobs]) / (self.orders + 3)

    def estimate(self) -> Estimate:
        line, edges, slopes = self.line, self.edges, self._evened_slopes()
        sizes = np.diff(edges)
        ends = np.add.reduceat(self.ends, edges[:-1]) / sizes
        span_slopes = np.add.reduceat(slopes[1:], edges[:-1]) / sizes[:, None]
        costs = np.einsum("ps,js->pj", span_slopes, line.durations + self.waste[:, None])
        costs += line.jobs["weight"] * np.maximum(0, ends[:, None] - line.jobs["due"])
        costs -= self._rough_tolls(costs)[:, None]
        prices = _soft_prices(costs, sizes, _NEARLY_AS_GOOD * self.unit * slopes.sum(1).mean() + 1e-30)
        # Every node of a level has as many open jobs, and small numbers keep their digits as float32.
        prices -= prices[:, [self.places.argmax()]]
        marks = np.interp(np.arange(len(slopes)), edges, np.arange(len(edges)))
        return Estimate(slopes.astype(np.float32), np.vstack([prices, prices[-1]]).astype(np.float32), marks)

    def _evened_slopes(self) -> FloatArray:
        """Near the end, no later job has time to meet another bottleneck."""
        jobs, stages = self.line.durations.shape
        left = np.arange(jobs, -1, -1)[:, None]
        even = _EVEN * left / (left + 1.5 * stages)
        tilt = 1 + 0.3 * self.line.header["sums"][0] * np.linspace(1, -1, stages)
        return (1 - even) * self.slopes + even * tilt * self.slopes.mean(1, keepdims=True)

    def _rough_tolls(self, costs: FloatArray) -> FloatArray:
        """Tolls under which the jobs that were around each edge do not mind its side."""
        rises = np.diff(costs[:, np.argsort(self.places)], axis=0)
        near = np.abs(np.arange(costs.shape[1]) + 0.5 - self.edges[1:-1, None]) <= max(2, self.edges[1])
        return np.append(0, np.cumsum((rises * near).sum(1) / near.sum(1)))


def _soft_prices(costs: FloatArray, sizes: Indices, heat: float) -> FloatArray:
    """[spans, jobs]: the soft minimum of cost and toll over each span and the later ones."""
    least, tolls = costs.min(0), sizes
    wishes = np.exp(np.maximum((least - costs) / heat, -300))
    for _ in range(30):
        tolls = sizes / np.einsum("pj,j", wishes, 1 / np.einsum("p,pj", tolls, wishes))
        tolls = np.maximum(tolls / tolls.max(), 1e-100)
    return least - heat * np.log(np.cumsum((wishes * tolls[:, None])[::-1], axis=0)[::-1])


@kernel
def _trace_softly(line: LineArrays, order: Order, unit: float) -> None:
    """The slopes of the whole cost, in which what is nearly late or nearly waits counts in part."""
    header, jobs = line.header[0], len(order.jobs)
    refresh_heads(line, order)
    for place in range(jobs):
        job = line.jobs[order.jobs[place]]
        late = (order.heads[place + 1, -1] - job.due) / (_NEARLY_LATE * unit)
        order.places[place].rate = (
            header.flow_time_weight + job.weight * (1 + late / np.sqrt(1 + late**2)) / 2
        )
    order.places[jobs - 1].rate += header.makespan_weight
    trace_slopes(line, order, max(1.0, _NEARLY_WAITING * unit))
    order.slopes[jobs, -1] = header.makespan_weight
