"""A law is written once, on CasADi expressions, and becomes a component with exact derivatives."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import casadi as ca

from skipstone.components.quantities import UNITS, VEHICLE, Unit

if TYPE_CHECKING:
    from skipstone.components.law_component import LawComponent

# A CasADi expression or a plain number: the same function serves both.
Expr = Any


class Symbols:
    """The inputs of a law, as ``q.density`` or ``q["density"]``. Reading one declares it."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        self._sizes = sizes
        self._read: dict[str, Expr] = {}

    def __getitem__(self, name: str) -> Expr:
        if name not in self._read:
            self._read[name] = ca.SX.sym(name, self._sizes.get(name, 1))
        return self._read[name]

    def __getattr__(self, name: str) -> Expr:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


Equations = Callable[[Symbols], Mapping[str, Expr]]


def _needed(symbols: dict[str, Expr], results: dict[str, Expr]) -> dict[str, Expr]:
    """The symbols on which some result depends."""
    used = {symbol.element_hash() for symbol in ca.symvar(ca.vertcat(ca.SX(), *results.values()))}
    return {
        name: symbol
        for name, symbol in symbols.items()
        if any(element.element_hash() in used for element in symbol.nonzeros())
    }


class Law:
    """Named scalar outputs as functions of named inputs, at one instant.

    ``units`` gives the unit of each name that is not in the vocabulary. ``sizes`` gives the length
    of each input that is a vector; such an input has one value for all nodes.
    """

    def __init__(
        self,
        name: str,
        equations: Equations,
        units: Mapping[str, Unit] | None = None,
        sizes: Mapping[str, int] | None = None,
    ) -> None:
        self.name = name
        self.equations = equations
        self.units = dict(units or {})
        self.sizes = dict(sizes or {})
        self._parts: dict[tuple[str, ...], Law] = {}

    def __getstate__(self) -> dict[str, Any]:
        """CasADi's expressions cannot be pickled, and are traced again when needed."""
        return {name: vars(self)[name] for name in ("name", "equations", "units", "sizes")} | {"_parts": {}}

    @cached_property
    def _traced(self) -> tuple[dict[str, Expr], dict[str, Expr]]:
        symbols = Symbols(self.sizes)
        results = {name: ca.densify(ca.SX(value)) for name, value in self.equations(symbols).items()}
        return _needed(symbols._read, results), results

    def _unit(self, name: str) -> Unit:
        if name in self.units:
            return self.units[name]
        if name in UNITS:
            return UNITS[name]
        raise KeyError(f'{self.name} uses "{name}", which is not in the vocabulary: give its unit in units=')

    @cached_property
    def inputs(self) -> dict[str, Unit]:
        """The inputs on which some output depends, with their units."""
        return {name: self._unit(name) for name in self._traced[0]}

    @cached_property
    def outputs(self) -> dict[str, Unit]:
        """The outputs, with their units."""
        return {name: self._unit(name) for name in self._traced[1]}

    @cached_property
    def function(self) -> ca.Function:
        """The stacked outputs as a function of the stacked inputs."""
        inputs, outputs = self._stacked
        return ca.Function("law", [inputs], [ca.cse(outputs)])

    @cached_property
    def _stacked(self) -> tuple[Expr, Expr]:
        inputs, outputs = (ca.vertcat(ca.SX(0, 1), *side.values()) for side in self._traced)
        return inputs, outputs

    @cached_property
    def _as_written(self) -> ca.Function:
        """For use within another law, which will itself search for common subexpressions."""
        inputs, outputs = self._stacked
        return ca.Function("law", [inputs], [outputs])

    @cached_property
    def jacobian(self) -> ca.Function:
        """The sparse Jacobian of ``function``."""
        x = self.function.sx_in(0)
        return ca.Function("jacobian", [x], [ca.jacobian(self.function(x), x)])

    @cached_property
    def hessian(self) -> ca.Function:
        """The sparse upper triangle of the Hessian of a weighted sum of outputs, given inputs and weights."""
        x, weights = self.function.sx_in(0), ca.SX.sym("weights", len(self.outputs))
        second = ca.hessian(ca.dot(weights, self.function(x)), x)[0]
        return ca.Function("hessian", [x, weights], [ca.triu(second)])

    def __call__(self, values: Mapping[str, Expr] | Symbols) -> dict[str, Expr]:
        """Evaluate at one point, on numbers or on expressions."""
        stacked = self._as_written(ca.vertcat(ca.DM(0, 1), *(values[name] for name in self.inputs)))
        results = stacked.elements() if isinstance(stacked, ca.DM) else ca.vertsplit(stacked)
        return dict(zip(self.outputs, results, strict=True))

    def only(self, wanted: Collection[str]) -> Law:
        """This law without the outputs that are not wanted, nor the inputs that only they need."""
        kept = tuple(name for name in self.outputs if name in wanted)
        if len(kept) == len(self.outputs):
            return self

        def equations(q: Symbols) -> dict[str, Expr]:
            results = self(q)
            return {name: results[name] for name in kept}

        if kept not in self._parts:
            part = self._parts[kept] = Law(self.name, equations, self.units, self.sizes)
            # A part shares the whole law's expressions, which spares it tracing its own.
            traced = {name: self._traced[1][name] for name in kept}
            part._traced = _needed(self._traced[0], traced), traced
        return self._parts[kept]

    def component(self, num_nodes: int = 1, static: Collection[str] = tuple(VEHICLE)) -> LawComponent:
        """An OpenMDAO component over ``num_nodes`` instants. ``static`` inputs have one value for all."""
        from skipstone.components.law_component import LawComponent

        return LawComponent(law=self, num_nodes=num_nodes, static=frozenset(static))

    def add_to(self, group: Any, num_nodes: int, static: Collection[str]) -> None:
        """Join an OpenMDAO group in which variables are wired by name."""
        group.add_subsystem(self.name, self.component(num_nodes, static), promotes=["*"])
