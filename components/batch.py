"""Evaluate a CasADi function at many points through fixed buffers, with no copies or conversions."""

from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

# CasADi interprets one instruction for each point. A widened function does each for this many points at once.
_WIDTH = 32
# A call with more than ``_MOST_POINTS`` gains a third by this width, and wastes little on its last chunk.
_GREAT_WIDTH = 128
# Widening pays only from this many points in a call, and costs about as much as this many evaluations.
_FEWEST_POINTS = 8
_COST_OF_WIDENING = 2000
# More points than this are taken in turns, which keeps the buffers within the processor's cache.
_MOST_POINTS = 256

_WIDENED: WeakKeyDictionary[ca.Function, dict[int, ca.Function | None]] = WeakKeyDictionary()


class Batch:
    """Fill ``arguments``, call, and read ``results``. Rows are points, and columns are nonzeros."""

    def __init__(self, function: ca.Function, points: int) -> None:
        self._width = _GREAT_WIDTH if points > _MOST_POINTS else _WIDTH
        self._function, self._chunks = function, -(-points // self._width)
        rows = self._chunks * self._width
        self._arguments = [np.zeros((rows, function.nnz_in(i))) for i in range(function.n_in())]
        self._results = [np.zeros((rows, function.nnz_out(i))) for i in range(function.n_out())]
        self.arguments = [argument[:points] for argument in self._arguments]
        self.results = [result[:points] for result in self._results]
        self._calls_until_widened = -(-_COST_OF_WIDENING // points) if points >= _FEWEST_POINTS else 0
        if self._calls_until_widened and self._width in _WIDENED.get(function, ()):
            self._calls_until_widened = 1
        self._bind(function.map(points))

    def _bind(self, mapped: ca.Function) -> None:
        self._mapped, (self._buffer, self._evaluate) = mapped, mapped.buffer()
        for i, argument in enumerate(self._arguments):
            self._buffer.set_arg(i, argument.reshape(-1).data)
        for i, result in enumerate(self._results):
            self._buffer.set_res(i, result.reshape(-1).data)

    def __call__(self) -> np.ndarray:
        """Evaluate, and return the first result. The next call overwrites it."""
        self._calls_until_widened -= 1
        if not self._calls_until_widened:
            by_width = _WIDENED.setdefault(self._function, {})
            if self._width not in by_width:
                by_width[self._width] = _widened(self._function, self._width)
            if (wide := by_width[self._width]) is not None:
                self._bind(wide.map(self._chunks))
        self._evaluate()
        return self.results[0]


def capacity(points: int) -> int:
    """The size of the buffers that serve so many points. There are few sizes, since each must be set up."""
    return 1 << (points - 1).bit_length()


class Pointwise:
    """A function's first result at any number of points. Rows are points, and columns are nonzeros."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._batches: dict[int, Batch] = {}

    def __call__(self, *arguments: np.ndarray) -> np.ndarray:
        count = len(arguments[0])
        if count > _MOST_POINTS:
            starts = range(0, count, _MOST_POINTS)
            return np.vstack([self(*(part[at : at + _MOST_POINTS] for part in arguments)) for at in starts])
        size = capacity(count) if count < _WIDTH else -(-count // _WIDTH) * _WIDTH
        if size not in self._batches:
            self._batches[size] = Batch(self._function, size)
        batch = self._batches[size]
        for buffer, argument in zip(batch.arguments, arguments, strict=True):
            buffer[:count] = argument
        return batch()[:count].copy()

    @cached_property
    def _places(self) -> tuple[np.ndarray, ...]:
        return tuple(np.array(indices, dtype=int) for indices in self._function.sparsity_out(0).get_triplet())

    def matrices(self, *arguments: np.ndarray) -> np.ndarray:
        """The result as a dense matrix for each point."""
        found = np.zeros((len(arguments[0]), *self._function.size_out(0)))
        found[:, self._places[0], self._places[1]] = self(*arguments)
        return found


def _widened(function: ca.Function, width: int) -> ca.Function | None:
    """The same instructions, each on a vector of points. None unless they are arithmetic and look-ups."""
    if not function.is_a("SXFunction"):
        return None
    arguments = [ca.MX.sym("argument", function.nnz_in(i), width) for i in range(function.n_in())]
    given = [ca.horzsplit(argument.T) for argument in arguments]
    found: list[list[Any]] = [[None] * function.nnz_out(i) for i in range(function.n_out())]
    work: dict[int, ca.MX] = {}
    nodes = function.instructions_sx()
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        reads, writes = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_CALL:
            called = nodes[k].which_function()
            if called.n_in() != 1 or called.n_out() != 1 or called.size_in(0) != (len(reads), 1):
                return None
            values = called.map(width)(ca.horzcat(*(_spread(work[place], width) for place in reads)).T)
            work.update(zip(writes, ca.horzsplit(ca.reshape(values.nz[:], -1, width).T), strict=True))
        elif operation == ca.OP_INPUT:
            work[writes[0]] = given[reads[0]][reads[1]]
        elif operation == ca.OP_OUTPUT:
            found[writes[0]][writes[1]] = _spread(work[reads[0]], width)
        elif operation == ca.OP_CONST:
            work[writes[0]] = ca.MX(function.instruction_constant(k))
        else:
            apply = ca.MX.unary if len(reads) == 1 else ca.MX.binary
            work[writes[0]] = apply(operation, *(work[place] for place in reads))
    results = [ca.densify(ca.horzcat(ca.MX(width, 0), *columns)).T for columns in found]
    return ca.Function("widened", arguments, results)


def _spread(value: ca.MX, width: int) -> ca.MX:
    """A column with a row for each point, which a constant is not."""
    return ca.repmat(value, width // value.numel())
