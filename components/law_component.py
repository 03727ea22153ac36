"""The OpenMDAO component of a law."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import openmdao.api as om

from skipstone.components.batch import Batch
from skipstone.components.quantities import Unit


@dataclass(frozen=True)
class Pack:
    """One OpenMDAO variable that holds several of a law's, with a row for each node and a column for each."""

    name: str
    members: tuple[str, ...]
    unit: Unit = None


@dataclass(frozen=True)
class _Place:
    """Where one of a law's scalars lies at each node: in a variable, and among the component's flat ones."""

    variable: str
    index: np.ndarray
    start: int
    is_whole: bool


def _unpacked(names: Iterable[str], packs: Iterable[Pack]) -> Iterator[str]:
    packed = {member for pack in packs for member in pack.members}
    return (name for name in names if name not in packed)


class LawComponent(om.ExplicitComponent):
    """A law at each of ``num_nodes`` instants, with exact sparse partials.

    ``columns[node, i]`` is where the law's i-th stacked input sits among this component's flat inputs, and
    ``rows[node, j]`` where its j-th output sits among the flat outputs. With them a driver can take
    second derivatives straight from the law.
    """

    # What an input holds until it is set or connected, where that is not one.
    defaults: Mapping[str, float] = {}

    def initialize(self) -> None:
        self.options.declare("law", recordable=False, desc="The Law to evaluate.")
        self.options.declare("num_nodes", default=1, types=int, desc="How many instants it evaluates.")
        self.options.declare(
            "static",
            default=frozenset(),
            types=frozenset,
            recordable=False,
            desc="Inputs the same at all nodes.",
        )
        for side in ("input", "output"):
            self.options.declare(f"{side}_packs", default=(), recordable=False, desc="Internal: Packs.")

    def setup(self) -> None:
        law, count = self.options["law"], self.options["num_nodes"]
        inputs, outputs = self._add_inputs(), self._add_outputs()
        self.columns, self.rows = (
            np.array([place.start + place.index for place in side], dtype=int).reshape(-1, count).T
            for side in (inputs, outputs)
        )
        self._nonzeros: dict[tuple[str, str], list[int]] = {}
        pattern = law.jacobian.sparsity_out(0).get_triplet()
        pairs = [(outputs[row], inputs[column]) for row, column in zip(*pattern, strict=True)]
        for nonzero, (of, wrt) in enumerate(pairs):
            self._nonzeros.setdefault((of.variable, wrt.variable), []).append(nonzero)
        for key, nonzeros in self._nonzeros.items():
            # OpenMDAO checks rows and columns at some length, so they are given only where they must be.
            if all(place.is_whole for place in pairs[nonzeros[0]]):
                self.declare_partials(*key, diagonal=key[1] not in self.options["static"] or None)
            else:
                rows, cols = (np.concatenate([pairs[at][side].index for at in nonzeros]) for side in (0, 1))
                self.declare_partials(*key, rows=rows, cols=cols)

    def _add_inputs(self) -> list[_Place]:
        """Gives the place of each of the law's stacked inputs."""
        law, count, static = self.options["law"], self.options["num_nodes"], self.options["static"]
        packs, nodes, start = self.options["input_packs"], np.arange(count), 0
        places: dict[str, list[_Place]] = {}
        for name in _unpacked(law.inputs, packs):
            shared = name in law.sizes or name in static
            size = law.sizes.get(name, 1) if shared else count
            self.add_input(name, self.defaults.get(name, 1.0), shape=size, units=law.inputs[name])
            within = [np.full(count, i) for i in range(size)] if shared else [nodes]
            places[name] = [_Place(name, index, start, name not in law.sizes) for index in within]
            start += size
        for pack in packs:
            shared, width = pack.members[0] in static, len(pack.members)
            self.add_input(pack.name, shape=width if shared else (count, width), units=pack.unit)
            for column, name in enumerate(pack.members):
                places[name] = [_Place(pack.name, nodes * (0 if shared else width) + column, start, False)]
            start += width if shared else count * width
        return [place for name in law.inputs for place in places[name]]

    def _add_outputs(self) -> list[_Place]:
        """Gives the place of each of the law's outputs."""
        law, count, packs = self.options["law"], self.options["num_nodes"], self.options["output_packs"]
        nodes, places = np.arange(count), dict[str, _Place]()
        for name in _unpacked(law.outputs, packs):
            self.add_output(name, shape=count, units=law.outputs[name])
            places[name] = _Place(name, nodes, count * len(places), True)
        for pack in packs:
            width, start = len(pack.members), count * len(places)
            self.add_output(pack.name, shape=(count, width), units=pack.unit)
            for column, name in enumerate(pack.members):
                places[name] = _Place(pack.name, nodes * width + column, start, False)
        return [places[name] for name in law.outputs]

    @cached_property
    def _values(self) -> Batch:
        return Batch(self.options["law"].function, self.options["num_nodes"])

    @cached_property
    def _slopes(self) -> Batch:
        return Batch(self.options["law"].jacobian, self.options["num_nodes"])

    def _slopes_at(self, point: np.ndarray) -> np.ndarray:
        self._slopes.arguments[0][:] = point
        return self._slopes()

    def compute(self, inputs: Any, outputs: Any) -> None:
        point = inputs.asarray()[self.columns]
        self._values.arguments[0][:] = point.real
        values = self._values()
        if self.under_complex_step:
            # CasADi is real, so carry a complex step through by the Jacobian.
            values = values.astype(complex)
            rows, columns = self.options["law"].jacobian.sparsity_out(0).get_triplet()
            np.add.at(values.T, rows, 1j * (self._slopes_at(point.real) * point.imag[:, columns]).T)
        outputs.asarray()[self.rows] = values

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        slopes = self._slopes_at(inputs.asarray()[self.columns].real).T
        for key, nonzeros in self._nonzeros.items():
            partials[key] = slopes[nonzeros].ravel()
