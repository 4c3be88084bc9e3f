"""Writing a simulation. The extension picks the format."""

from pathlib import Path

from gnnsched.files import atomic_path
from gnnsched.formats.writing import EXTENSIONS, write_as
from gnnsched.report.simulation_tables import run_listing, simulation_json, simulation_listings
from gnnsched.shop.outcomes import Simulation


def write_simulation(result: Simulation, path: Path) -> None:
    if path.suffix.lower() in EXTENSIONS:
        write_as(
            path,
            lambda: simulation_json(result),
            lambda: run_listing(result),
            lambda: simulation_listings(result),
        )
        return
    from gnnsched.report.figures import save_figure
    from gnnsched.report.simulation_page import simulation_figure, simulation_page

    if path.suffix.lower() == ".html":
        with atomic_path(path) as draft:
            draft.write_text(simulation_page(result), "utf-8")
    else:
        save_figure(simulation_figure(result), path)
