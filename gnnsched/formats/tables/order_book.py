"""All that is known of a shop's jobs while its tables are read."""

from dataclasses import dataclass, field

from gnnsched.formats.notation import Notation
from gnnsched.formats.tables.job_details import JobDetails
from gnnsched.formats.tables.machine_list import MachineList
from gnnsched.formats.tables.resource_list import ResourceList
from gnnsched.formats.tables.routes import Routes


@dataclass
class OrderBook:
    notation: Notation
    machines: MachineList
    resources: ResourceList
    quantities_elsewhere: bool = False  # Another table than that of the routes gives them.
    routes: Routes = field(default_factory=Routes)
    details: JobDetails = field(default_factory=JobDetails)  # under the same names as the routes
