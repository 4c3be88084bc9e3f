"""The simulator as a Gymnasium environment with action masks."""

from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import NDArray

from gnnsched.env import dispatching
from gnnsched.env.arrays import empty_state
from gnnsched.env.packing import pack
from gnnsched.env.timetable import from_state, objectives_of, to_schedule
from gnnsched.errors import UsageError, shown
from gnnsched.shop.model import Shop
from gnnsched.shop.objectives import OBJECTIVES, Objective, parse_objective
from gnnsched.shop.schedule import Schedule

Observation = dict[str, NDArray[Any]]
ENV_ID = "gnnsched/Shop-v0"
_PATIENCE = 50  # illegal actions in a row, per action of the space: random play never meets so many


class ShopEnv(gymnasium.Env[Observation, np.int64]):
    """Build a schedule for one shop, a decision at a time. Every constraint of the shop holds.

    State: a partial schedule. The observation shows each time t as t / (|t| + H), where H is the mean work
    per machine, so that all values lie in [-1, 1]:

    - "jobs" [jobs, 5]: the share of its operations that is placed, when it is ready, its next operation's
      shortest duration, its work left, and its slack to the due date (1 with none). A part inherits
      its assembly's due date, and an assembly is masked until its parts are placed.
    - "machines" [machines, 3]: when it is free, its expected work to come, and whether a job blocks it.
    - "action_mask" [actions]: 1 for the legal actions. Also in `info`, and from `action_masks()`.

    Action: an (operation, machine) pair, which runs as early as it can after the machine's last operation.
    In a permutation shop, a job, whose operations each take the machine that finishes them first.
    `describe(action)` names it.

    Reward: the fall in the weighted objective of what is placed, so an episode of legal actions sums to
    minus the schedule's cost. It ends when all is placed; `schedule()` then gives the checked plan.

    An illegal action changes nothing, sets `info["illegal"]` and earns `illegal_reward`, which is less than
    any whole legal episode does. An agent that goes on repeating them is truncated.
    """

    def __init__(self, shop: Shop, objective: Objective = "makespan") -> None:
        if not isinstance(shop, Shop):
            raise UsageError(f"ShopEnv needs a Shop, as read() returns, not {shown(shop)}.")
        self.shop, self._weights = shop, parse_objective(objective)
        self._arrays = pack(shop, self._weights)
        self._state = empty_state(self._arrays)
        self._horizon = float(self._arrays.operations["expected"].sum()) / len(shop.machines) or 1.0
        self._actions = len(shop.jobs if shop.permutation else self._arrays.options)
        self.action_space = spaces.Discrete(self._actions)
        self.observation_space: spaces.Space[Any] = spaces.Dict(
            jobs=spaces.Box(-1, 1, (len(shop.jobs), 5)),
            machines=spaces.Box(-1, 1, (len(shop.machines), 3)),
            action_mask=spaces.MultiBinary(self._actions),
        )
        self.spec = EnvSpec(ENV_ID, cast(Any, type(self)), kwargs={"shop": shop, "objective": objective})
        self.illegal_reward, self._stalled = -1.0 - self._highest_cost(), 0
        dispatching.reset(self._arrays, self._state)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._stalled = 0
        dispatching.reset(self._arrays, self._state)
        return self._observe(), {"action_mask": self._mask()}

    def step(self, action: int | np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        illegal, before = not self._mask()[self._index(action)], self._cost()
        if not illegal:
            dispatching.step(self._arrays, self._state, int(action))
        self._stalled = self._stalled + 1 if illegal else 0
        mask, truncated = self._mask(), self._stalled >= _PATIENCE * self._actions
        reward = self.illegal_reward if illegal else before - self._cost()
        return self._observe(), reward, not mask.any(), truncated, {"action_mask": mask, "illegal": illegal}

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are legal, under the name that maskable agents look for."""
        return self._mask().astype(np.bool_)

    def describe(self, action: int) -> tuple[str, int | None, str | None]:
        """An action's job, operation number and machine. In a permutation shop the last two are None."""
        tables, index = self.shop.tables, self._index(action)
        if self.shop.permutation:
            return tables.job_names[index], None, None
        option = self._arrays.options[index]
        number = int(option["operation"] - tables.first_operation[option["job"]] + 1)
        return tables.job_names[option["job"]], number, tables.machine_names[option["machine"]]

    def schedule(self) -> Schedule:
        """The plan that the episode built, once it has passed the checker."""
        if self._mask().any():
            raise UsageError("the episode has not ended: some operations are still to be placed.")
        return to_schedule(self.shop, from_state(self._state), "gym")

    def _index(self, action: Any) -> int:
        if not self.action_space.contains(action):
            raise UsageError(
                f"an action is a whole number from 0 to {self._actions - 1}, not {shown(action)}."
            )
        return int(action)

    def _mask(self) -> NDArray[np.int8]:
        legal, mask = np.empty(self._actions, np.int32), np.zeros(self._actions, np.int8)
        mask[legal[: dispatching.legal_actions(self._arrays, self._state, legal)]] = 1
        return mask

    def _cost(self) -> float:
        return float(objectives_of(self._state) @ self._weights)

    def _highest_cost(self) -> float:
        """Above the cost of any episode: as if the operations ran one by one, each at its worst."""
        shop, jobs, steps = self._arrays, self._arrays.jobs, len(self._arrays.operations)
        longest, most_energy = (
            np.maximum.reduceat(shop.options[name], shop.operations["first"]).sum()
            for name in ("duration", "energy")
        )
        changes = steps * shop.changes["time"].max(initial=0)
        calm = max(jobs["release"].max(), shop.windows["end"].max(initial=0))
        end = calm + longest + shop.operations["wait"].sum() + 2 * changes
        waiting_power = shop.machines["idle_power"].sum() + shop.machines["blocking_power"].sum()
        highest = {
            "makespan": end,
            "tardiness": jobs["weight"] @ np.maximum(0, end - jobs["due"]),
            "flow_time": (end - jobs["release"]).sum(),
            "energy": most_energy + end * waiting_power + changes * shop.changes["power"].max(initial=0),
            "late_jobs": jobs["weight"].sum(),
            "setup_time": changes,
        }
        return float(np.array([highest[name] for name in OBJECTIVES]) @ self._weights)

    def _observe(self) -> Observation:
        orders, jobs, machines = self._arrays.jobs, self._state.jobs, self._state.machines
        unfinished = jobs["next"] < orders["stop"]
        upcoming = self._arrays.operations[np.minimum(jobs["next"], orders["stop"] - 1)]
        work_left = (upcoming["expected_left"] + upcoming["wait_left"]) * unfinished
        times = (
            jobs["ready"],
            upcoming["fastest"] * unfinished,
            work_left,
            orders["needed_by"] - jobs["ready"] - work_left,
        )
        placed = (jobs["next"] - orders["first"]) / (orders["stop"] - orders["first"])
        held = machines["holder"] >= 0
        return {
            "jobs": np.stack([placed, *map(self._squashed, times)], 1, dtype=np.float32),
            "machines": np.stack(
                [self._squashed(machines["free"]), self._squashed(machines["load"]), held],
                1,
                dtype=np.float32,
            ),
            "action_mask": self._mask(),
        }

    def _squashed(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        # Equal to t / (|t| + H), but also defined for an infinite slack.
        return np.sign(times) * (1 - self._horizon / (np.abs(times) + self._horizon))


if ENV_ID not in gymnasium.registry:
    gymnasium.register(ENV_ID, f"{__name__}:ShopEnv")
