"""E. Schubert's *Tables of Melpomene* (1860): its tables, errata, recipes and observations."""

from ._edition import errata, printed_cells, table
from ._normals import normal_places
from ._recipes import recipe
from ._worksheet import Worksheet

__all__ = ["Worksheet", "errata", "normal_places", "printed_cells", "recipe", "table"]
