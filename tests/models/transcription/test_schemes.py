"""The collocation schemes' quicker grids, against Dymos's own."""

import numpy as np
import pytest
from numpy.testing import assert_equal

from skipstone.models.transcription import schemes
from skipstone.models.transcription.quiet_dymos import dm


@pytest.mark.parametrize("ends", [[-1.0, 1.0], [-1.0, -0.7, 0.1, 1.0], [-1.0, 0.5, 0.6, 1.0]])
@pytest.mark.parametrize(
    ("name", "method"), [("Radau", "phase_lagrange_matrices"), ("GaussLobatto", "phase_hermite_matrices")]
)
def test_a_grid_is_the_one_that_dymos_would_make(name, method, ends):
    options = {"num_segments": len(ends) - 1, "segment_ends": np.array(ends), "order": 3, "compressed": True}
    ours, theirs = (getattr(source, name)(**options).grid_data for source in (schemes, dm))
    assert type(ours) is not type(theirs)
    assert_equal(vars(ours), vars(theirs))
    for subsets in (("state_disc", "col"), ("control_disc", "all"), ("state_input", "all")):
        assert_equal(getattr(ours, method)(*subsets), getattr(theirs, method)(*subsets))
        for found, expected in zip(
            *(getattr(g, method)(*subsets, True) for g in (ours, theirs)), strict=True
        ):
            assert found.nnz == expected.nnz
            assert_equal(found.toarray(), expected.toarray())


def test_segments_out_of_order_are_still_refused():
    with pytest.raises(ValueError, match="monotonically increasing"):
        schemes.Radau(num_segments=2, segment_ends=np.array([-1.0, 1.0, 0.0]), order=3)
