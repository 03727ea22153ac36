"""Recognise the components of Dymos, OpenMDAO and skipstone whose needed outputs are sums of simple terms.

A user's component is never among them: it is run as it is written, and only where the driver has reason to.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any

import numpy as np
import scipy.sparse as sp

from skipstone.runs.drivers.derivatives.sparse import join
from skipstone.runs.drivers.derivatives.sum_block import Sums, Terms
from skipstone.runs.drivers.derivatives.system_view import SystemView

# An output, the matrix over nodes, the input that it multiplies, and the power of dt_dstau.
Formula = tuple[str, Any, str, int]
Reader = Callable[[SystemView, np.ndarray, np.ndarray], Sums | None]

# A product of a few numbers is rounded by far less than this, and any true nonlinearity is far more.
_ROUNDING = 1e-12


def as_sums(view: SystemView, needed: np.ndarray, outputs: np.ndarray) -> Sums | None:
    """The needed outputs of an explicit component as sums, or None if they are something else."""
    if not (read := _readers().get(type(view.system))):
        return None
    probe = view.arguments(outputs)
    probe += np.random.default_rng(0).uniform(0.1, 0.2, len(probe)) * (np.abs(probe) + 1)
    try:
        return read(view, needed, probe)
    except (AttributeError, KeyError):
        # Another release may build the component differently, and it is then run like any other.
        return None


@cache
def _readers() -> dict[type, Reader]:
    common, collocation = "dymos.transcriptions.common", "dymos.transcriptions.pseudospectral.components"
    table: dict[str, Reader] = {
        f"{collocation}.state_interp_comp:StateInterpComp": partial(_dymos_sums, formulas=_interpolation),
        f"{collocation}.collocation_comp:CollocationComp": partial(_dymos_sums, formulas=_defects),
        f"{collocation}.gauss_lobatto_interleave_comp:GaussLobattoInterleaveComp": _affine_sums,
        f"{collocation}.control_endpoint_defect_comp:ControlEndpointDefectComp": _affine_sums,
        f"{common}.time_comp:TimeComp": _affine_sums,
        f"{common}.parameter_comp:ParameterComp": _affine_sums,
        "dymos.trajectory.phase_linkage_comp:PhaseLinkageComp": _affine_sums,
        "skipstone.models.transcription.linkages:Linkages": _affine_sums,
        "skipstone.models.transcription.controls:Lines": _affine_sums,
        "openmdao.api:AddSubtractComp": _affine_sums,
        "openmdao.api:MuxComp": _affine_sums,
        # These are affine unless a rate is needed.
        f"{common}.timeseries_output_comp:TimeseriesOutputComp": _affine_sums,
        f"{common}.control_comp:ControlInterpComp": _affine_sums,
        f"{common}.continuity_comp:RadauPSContinuityComp": _affine_sums,
        f"{common}.continuity_comp:GaussLobattoContinuityComp": _affine_sums,
    }
    readers = {}
    for path, reader in table.items():
        with suppress(ImportError, AttributeError):
            readers[resolve_name(path)] = reader
    return readers


def _interpolation(component: Any) -> Iterator[Formula]:
    matrices = {name: matrix.tocoo() for name, matrix in component.matrices.items()}
    for state in component.options["state_options"]:
        value, rate = f"state_disc:{state}", f"staterate_disc:{state}"
        yield f"staterate_col:{state}", matrices["Ad"], value, -1
        if component.options["transcription"] == "gauss-lobatto":
            yield f"staterate_col:{state}", matrices["Bd"], rate, 0
            yield f"state_col:{state}", matrices["Ai"], value, 0
            yield f"state_col:{state}", matrices["Bi"], rate, 1


def _defects(component: Any) -> Iterator[Formula]:
    identity = sp.identity(component.options["grid_data"].subset_num_nodes["col"], format="coo")
    negative = -identity
    for names in component.var_names.values():
        yield names["defect"], identity, names["f_approx"], 1
        yield names["defect"], negative, names["f_computed"], 1


def _dymos_sums(
    view: SystemView, needed: np.ndarray, probe: np.ndarray, formulas: Callable[[Any], Iterator[Formula]]
) -> Sums | None:
    """Trust the formulas only if they reproduce the component at the probe."""
    if view.offset.any():
        return None
    steps, wanted = view.input_index("dt_dstau"), needed[view.outputs]
    terms, places, products = [], [], []
    for output, matrix, name, power in formulas(view.system):
        rows = view.output_index(output).reshape(matrix.shape[0], -1)[matrix.row]
        first = view.input_index(name).reshape(matrix.shape[1], -1)[matrix.col].ravel()
        second = np.repeat(steps[matrix.row], rows.shape[1]) if power else first
        weight = np.repeat(matrix.data, rows.shape[1])
        keep = needed[rows.ravel()] & (weight != 0)
        rows, first, second, weight = rows.ravel()[keep], first[keep], second[keep], weight[keep]
        places.append(rows - view.outputs.start)
        products.append(weight * probe[first] * probe[second] ** power)
        coefficient = weight * view.factor[first] * view.factor[second] ** power
        terms.append(Terms(rows, coefficient, view.source[first], view.source[second], power))
    if not _add_up(join(places), join(products), np.zeros(len(wanted)), view.evaluate(probe))[wanted].all():
        return None
    return Sums(view.outputs.start + np.flatnonzero(wanted), np.zeros(wanted.sum()), terms)


def _affine_sums(view: SystemView, needed: np.ndarray, probe: np.ndarray) -> Sums | None:
    """Trust the declared values of the partials only if they reproduce the component at the probe."""
    if view.is_approximated:
        return None
    wanted = needed[view.outputs]
    declared = [one for one in view.declared_partials() if wanted[one.of].any()]
    patterns = [one.pattern() for one in declared]
    rows, columns = (join([pattern[side] for pattern in patterns]) for side in (0, 1))
    values = join([one.values() for one in declared])
    keep = wanted[rows] & (values != 0)
    rows, columns, values = rows[keep], columns[keep], values[keep]

    constant = view.evaluate(np.zeros(len(probe)))
    if not _add_up(rows, values * probe[columns], constant, view.evaluate(probe))[wanted].all():
        return None
    values = values * view.factor[columns]
    constant += np.bincount(rows, values * view.offset[columns], len(wanted))
    terms = Terms(view.outputs.start + rows, values, view.source[columns], view.source[columns], 0)
    return Sums(view.outputs.start + np.flatnonzero(wanted), constant[wanted], [terms])


def _add_up(rows: np.ndarray, products: np.ndarray, constant: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """For each output, whether the constant and the products in its row add up to its actual value."""
    error = np.abs(constant + np.bincount(rows, products, len(actual)) - actual)
    size = np.abs(constant) + np.bincount(rows, np.abs(products), len(actual))
    return (error <= _ROUNDING * size) & np.isfinite(size)
