"""A chain as the ODE of a Dymos phase: a group of its steps, or packed into one component."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skipstone.components.law import Law
from skipstone.components.law_component import LawComponent, Pack
from skipstone.components.quantities import Unit
from skipstone.models.evaluation.chain import Chain
from skipstone.models.transcription.chain_group import ChainGroup

# No quantity's name has a colon, and so none is taken for a pack.
PACKED = "pack:"


def is_pack(path: str) -> bool:
    """Whether a variable of the model is a pack. Its members are in SI units, but it has no unit."""
    return PACKED in path.rpartition(".")[2]


def together(pack: Pack, values: Mapping[str, Any]) -> Any:
    """Its members' values along a last axis, or the one value of a variable that is no pack."""
    return np.stack([values[name] for name in pack.members], -1) if is_pack(pack.name) else values[pack.name]


@dataclass(frozen=True)
class Columns:
    """Some quantities at a phase's nodes, as the ``variables`` that hold them."""

    variables: tuple[Pack, ...]

    def find(self, name: str, nodes: Any) -> tuple[str, Any]:
        """The variable that holds a quantity, and its flat indices there at some nodes."""
        pack = next(pack for pack in self.variables if name in pack.members)
        return pack.name, nodes * len(pack.members) + pack.members.index(name)


def columns(label: str, units: Mapping[str, Unit], packed: bool, unit: Unit = None) -> Columns:
    """A variable for each quantity, or one pack for them all."""
    if packed and units:
        return Columns((Pack(PACKED + label, tuple(units), unit),))
    return Columns(tuple(Pack(name, (name,), own) for name, own in units.items()))


class Ode:
    """``static`` inputs have one value for all nodes.

    Given the outputs that are ``wanted``, it is packed: it is one law, which gives nothing else. Packs may
    be added until Dymos sets it up.
    """

    def __init__(self, chain: Chain, static: Iterable[str], wanted: Iterable[str] | None = None) -> None:
        self.packed, static = wanted is not None, chain.static.union(static)
        self._inputs: list[Pack] = []
        self._outputs: list[Pack] = []
        step: Chain | Law = chain
        if wanted is None:
            self.options = {"ode_class": ChainGroup, "ode_init_kwargs": {"chain": chain, "static": static}}
        else:
            (law,) = chain.stages
            assert isinstance(law, Law)
            step = law.only(set(wanted))
            given = {
                "law": step,
                "static": static,
                "input_packs": self._inputs,
                "output_packs": self._outputs,
            }
            self.options = {"ode_class": LawComponent, "ode_init_kwargs": given}
        self.inputs, self.outputs, self.sizes = step.inputs, step.outputs, step.sizes

    def take(self, pack: Pack) -> list[str]:
        """Have a variable feed whichever of its members are read. Gives its targets."""
        if self.inputs.keys().isdisjoint(pack.members):
            return []
        if is_pack(pack.name):
            self._inputs.append(pack)
        return [pack.name]

    def give(self, label: str, names: Iterable[str], unit: Unit = None) -> Columns:
        """The variables that hold some outputs."""
        found = columns(label, {name: self.outputs[name] for name in names}, self.packed, unit)
        if self.packed:
            self._outputs += found.variables
        return found
