"""Writing shops and plans. The extension picks the format."""

from gnnsched.files import PathLike, atomic_path
from gnnsched.formats import json_text
from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule

EXTENSIONS = (".json", ".csv", ".tsv", ".xlsx")


def shop_json(shop: Shop) -> str:
    return json_text.dump(shop.to_dict())


def plan_json(plan: Schedule) -> str:
    return json_text.dump(plan.to_dict())


def write_shop(shop: Shop, path: PathLike) -> None:
    with atomic_path(path) as draft:
        draft.write_text(shop_json(shop), "utf-8")


def write_plan(plan: Schedule, path: PathLike) -> None:
    with atomic_path(path) as draft:
        draft.write_text(plan_json(plan), "utf-8")
