"""The linkages of a packed trajectory, as one constraint.

Dymos links whole variables, and a phase's pack of states need not hold the same ones as its neighbour's.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import openmdao.api as om
from scipy import sparse

from skipstone.components.quantities import Unit


@dataclass(frozen=True)
class Element:
    """One flat ``index`` of the output at ``path``."""

    path: str
    index: int
    unit: Unit


class Linkages(om.ExplicitComponent):
    """The ``gaps`` between pairs of values, which are constrained to be zero."""

    def __init__(self) -> None:
        super().__init__()
        self.scales: list[float] = []
        self._terms: dict[tuple[str, Unit], list[tuple[int, int, float]]] = {}

    def include(self, before: Element, after: Element, scale: float) -> None:
        for one, sign in ((before, 1.0), (after, -1.0)):
            self._terms.setdefault((one.path, one.unit), []).append((len(self.scales), one.index, sign))
        self.scales.append(scale)

    def add_to(self, group: om.Group) -> None:
        """Join the group from which the elements' paths lead."""
        group.add_subsystem("linkages", self)
        for number, ((path, _), terms) in enumerate(self._terms.items()):
            indices = np.array([index for _, index, _ in terms])
            group.connect(path, f"linkages.source_{number}", src_indices=indices, flat_src_indices=True)

    def setup(self) -> None:
        self.add_output("gaps", shape=len(self.scales))
        self.add_constraint("gaps", equals=0.0, ref=np.array(self.scales))
        for number, ((_, unit), terms) in enumerate(self._terms.items()):
            name, (rows, _, signs) = f"source_{number}", map(np.array, zip(*terms, strict=True))
            self.add_input(name, shape=len(terms), units=unit)
            self.declare_partials("gaps", name, rows=rows, cols=np.arange(len(terms)), val=signs)
        rows, _, signs = np.array([term for terms in self._terms.values() for term in terms]).T
        self._matrix = sparse.csr_matrix((signs, (rows.astype(int), np.arange(len(rows)))))

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["gaps"] = self._matrix @ inputs.asarray()
