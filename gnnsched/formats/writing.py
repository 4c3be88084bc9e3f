"""Writing shops and plans, whole or not at all. The extension picks the format."""

from collections.abc import Callable
from pathlib import Path

from gnnsched.errors import FormatError, shown
from gnnsched.files import PathLike, atomic_path
from gnnsched.formats import json_text
from gnnsched.formats.places import in_file
from gnnsched.formats.sheets import Listing
from gnnsched.formats.spreadsheets import delimited
from gnnsched.formats.tables.plan_listings import machine_listing, plan_listings
from gnnsched.formats.tables.shop_listings import beyond_order_list, order_listing, shop_listings
from gnnsched.shop.model import Shop
from gnnsched.shop.schedule import Schedule

EXTENSIONS = (".json", ".csv", ".tsv", ".xlsx")


def shop_json(shop: Shop) -> str:
    return json_text.dump(shop.to_dict())


def plan_json(plan: Schedule) -> str:
    return json_text.dump(plan.to_dict())


def write_shop(shop: Shop, path: PathLike) -> None:
    def single_table() -> Listing:
        if lost := beyond_order_list(shop):
            raise FormatError(
                f"one table would lose the shop's {', '.join(lost)}. Write .xlsx or .json instead."
            )
        return order_listing(shop, alone=True)

    write_as(path, lambda: shop_json(shop), single_table, lambda: shop_listings(shop))


def write_plan(plan: Schedule, path: PathLike) -> None:
    write_as(path, lambda: plan_json(plan), lambda: machine_listing(plan), lambda: plan_listings(plan))


def write_as(
    path: PathLike, text: Callable[[], str], table: Callable[[], Listing], sheets: Callable[[], list[Listing]]
) -> None:
    extension = Path(path).suffix.lower()
    if extension not in EXTENSIONS:
        raise FormatError(f"{path}: the extension {shown(extension)} is not one of {', '.join(EXTENSIONS)}.")
    with atomic_path(path) as draft, in_file(path):
        if extension == ".json":
            draft.write_bytes(text().encode())
        elif extension == ".xlsx":
            from gnnsched.formats.spreadsheets.workbook_writing import write_workbook

            write_workbook(sheets(), draft)
        else:
            delimited.write_sheet(table(), draft, "\t" if extension == ".tsv" else ",")
