"""Any OpenMDAO system as a block, evaluated by its own methods."""

from collections import defaultdict

import numpy as np

from skipstone.components.differences import CENTRAL_STEP, one_sided, stencil
from skipstone.runs.drivers.derivatives.block import ModelBlock, NoHessian
from skipstone.runs.drivers.derivatives.colouring import (
    ColouredDifferences,
    keeps_to_nodes,
    nearby,
    second_order_pattern,
)
from skipstone.runs.drivers.derivatives.declared_partial import DeclaredPartial
from skipstone.runs.drivers.derivatives.sparse import NO_INDEX, join
from skipstone.runs.drivers.derivatives.system_view import SystemView

# Steps, as fractions of an argument's size, that balance truncation against rounding.
STEP_ON_EXACT_PARTIALS = 1e-7
STEP_ON_CENTRAL_DIFFERENCES = 2e-5
STEP_ON_CHOSEN_DIFFERENCES = 1e-4
PROBING_STEP = 1e-3
# What a solver's tolerance may leave in an output, as a fraction of the change that a probing step makes.
SOLVER_NOISE = 1e-5
# Past this many evaluations of one system for a Hessian, a quasi-Newton method finds an answer sooner.
MOST_EVALUATIONS = 5000


class SystemBlock(ModelBlock):
    """A component, or a group that asks for its totals to be approximated.

    Partials that the system does not give itself are differenced here, not by OpenMDAO, so that one
    evaluation serves every node, and none leaves the bounds. Until ``lay_out`` it can only be run.
    """

    def __init__(self, view: SystemView, needed: np.ndarray, varying: np.ndarray) -> None:
        self._view, self.reads = view, view.source
        self._size = view.outputs.stop - view.outputs.start
        self._wanted, self._moves = needed[view.outputs].copy(), varying[view.source]
        self._narrowed: set[DeclaredPartial] = set()
        self._pattern_is_probed = False

    def bound(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self._bounds = self._view.arguments(lower), self._view.arguments(upper)

    def lay_out(self, outputs: np.ndarray, narrow: bool) -> None:
        """Find the partials' places. With ``narrow``, a dense partial that keeps to its node is sparse."""
        view, wanted = self._view, self._wanted
        point = view.arguments(outputs)
        self._floor = np.ones(len(point))
        for where in view.argument_slices():
            peak = np.abs(point[where]).max(initial=0.0)
            one_sign = (point[where] > 0).all() or (point[where] < 0).all()
            self._floor[where] = (peak / 100 if one_sign else peak) or 1.0
        if not view.is_approximated and not view.has_constant_partials:
            # Some components settle their pattern only when first linearised.
            view.linearize(point)
        declared = [p for p in view.declared_partials() if wanted[p.of].any() and self._moves[p.wrt].any()]
        if narrow and not view.has_constant_partials:
            self._narrowed = self._by_node([p for p in declared if p.nodes], point)
        self._declared = [p.by_node() if p in self._narrowed else p for p in declared]

        patterns = [partial.pattern() for partial in self._declared]
        rows, columns = (join([pattern[side] for pattern in patterns]) for side in (0, 1))
        self._kept = wanted[rows] & self._moves[columns] & view.is_dependent[rows]
        if view.has_constant_partials:
            values = join([partial.values() for partial in self._declared])
            self._kept &= values != 0
            self._latest = values[self._kept]
        self._pattern = rows[self._kept], columns[self._kept]
        self.rows, self.columns = view.outputs.start + self._pattern[0], view.source[self._pattern[1]]
        if view.is_approximated:
            self._first = ColouredDifferences(view.evaluate, *self._pattern)
            self._chosen_steps = list({p.wrt.start: p for p in declared if p.has_chosen_step}.values())
        self._is_complex = view.can_complex_step and all(p.method in (None, "cs") for p in declared)

    def _scale(self, point: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(point), self._floor)

    def _probe(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point close by, and the steps to try from it."""
        scale = self._scale(point)
        return nearby(point, scale * self._moves, self._bounds), PROBING_STEP * scale

    def _by_node(self, dense: list[DeclaredPartial], point: np.ndarray) -> set[DeclaredPartial]:
        by_argument = defaultdict(list)
        for partial in dense:
            by_argument[partial.wrt.start].append(partial)
        noise = SOLVER_NOISE if self._view.iterates else 0.0
        found: set[DeclaredPartial] = set()
        for partials in by_argument.values():
            trial = self._view.evaluate, *self._probe(point), self._bounds, self._size
            keeps = keeps_to_nodes(
                *trial, partials[0].wrt, [p.of for p in partials], partials[0].nodes, noise
            )
            found.update(partial for partial, keep in zip(partials, keeps, strict=True) if keep)
        return found

    def sparsity_holds(self, outputs: np.ndarray) -> bool:
        return self._by_node(list(self._narrowed), self._view.arguments(outputs)) == self._narrowed

    def run(self, outputs: np.ndarray) -> None:
        self._view.run(outputs)

    def _partials_at(self, point: np.ndarray) -> np.ndarray:
        if not self._view.is_approximated:
            self._view.linearize(point)
            return join([partial.values() for partial in self._declared])[self._kept]
        if self._is_complex:
            return self._first.complex(point)
        steps, is_one_sided = CENTRAL_STEP * self._scale(point), np.zeros(len(point), dtype=bool)
        for partial in self._chosen_steps:
            steps[partial.wrt] = partial.steps(point[partial.wrt], steps[partial.wrt])
            is_one_sided[partial.wrt] = partial.is_one_sided
        near, far = stencil(point, np.abs(steps), *self._bounds)
        near = np.where(is_one_sided, one_sided(point, steps, *self._bounds), near)
        return self._first.real(point, (near, np.where(is_one_sided, 0.0, far)), self._bounds)

    def partials(self, outputs: np.ndarray) -> np.ndarray:
        if not self._view.has_constant_partials:
            self._latest = self._partials_at(self._view.arguments(outputs))
        return self._latest * self._view.factor[self._pattern[1]]

    def lay_out_hessian(self, outputs: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        view, (rows, columns) = self._view, self._pattern
        if view.has_constant_partials:
            return NO_INDEX, NO_INDEX
        self._own_hessian = None if view.is_implicit else getattr(view.system, "weighted_hessian", None)
        cost = 2 * len(self._first.groups) if view.is_approximated else 1
        if not self._own_hessian and (view.iterates or cost**2 > 2 * MOST_EVALUATIONS):
            raise NoHessian
        self._used = used
        first, second = self._pairs = self._find_pairs(outputs)
        if not self._own_hessian:
            self._second = ColouredDifferences(self._partials_at, first, second)
            if cost * len(self._second.groups) > MOST_EVALUATIONS:
                raise NoHessian
            self._step = STEP_ON_EXACT_PARTIALS
            if view.is_approximated and not self._is_complex:
                self._step = STEP_ON_CHOSEN_DIFFERENCES if self._chosen_steps else STEP_ON_CENTRAL_DIFFERENCES
            self._weighted_rows, first = view.outputs.start + rows[first], columns[first]
        self._share = view.factor[first] * view.factor[second] / 2
        return view.source[first], view.source[second]

    def _find_pairs(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries of the system's own Hessian, or each partial with the arguments that change it."""
        probe, steps = self._probe(self._view.arguments(outputs))
        if self._own_hessian:
            weights = np.random.default_rng(0).uniform(1, 2, self._size)
            self._pattern_is_probed = True
            return np.divmod(np.unique(self._stored(probe, weights)[0]), len(self.reads))
        entries, arguments, self._pattern_is_probed = second_order_pattern(
            self._partials_at, self._pattern, self._used, probe, steps, self._bounds
        )
        return entries, arguments

    def _stored(self, point: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flat places and the values of the entries in the system's own Hessian."""
        assert self._own_hessian
        stored = self._own_hessian(point, weights).tocoo()
        return stored.row.astype(int) * len(self.reads) + stored.col, stored.data

    def hessian_pattern_holds(self, outputs: np.ndarray) -> bool:
        if not self._pattern_is_probed:
            return True
        now, before = (
            first * len(self.reads) + second for first, second in (self._find_pairs(outputs), self._pairs)
        )
        return np.array_equal(now, before) or bool(np.isin(now, before).all())

    def hessian(self, outputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
        point = self._view.arguments(outputs)
        if self._own_hessian:
            places, values = self._stored(point, weights[self._view.outputs])
            known = self._pairs[0] * len(self.reads) + self._pairs[1]
            at = np.searchsorted(known, places).clip(max=len(known) - 1)
            return np.bincount(at, np.where(known[at] == places, values, 0.0), len(known)) * self._share
        offsets = one_sided(point, self._step * self._scale(point), *self._bounds), np.zeros(len(point))
        changes = self._second.real(point, offsets, self._bounds, self._latest)
        return changes * weights[self._weighted_rows] * self._share
