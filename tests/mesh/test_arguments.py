"""Arrays that are no mesh are refused with their cause."""

import numpy as np
import pytest

import fastvem as fv

TRIANGLE = {"points": [(0, 0), (1, 0), (0, 1)], "cells": [[0, 1, 2]]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": [(0, 0), (1, 0), (0,)]}, "regular array"),
        ({"points": [(0, 0), (1, 0), (0, None)]}, "real numbers"),
        ({"points": [(0, 1, 0, 1), (0, 0, 1, 1)]}, "Transpose"),
        ({"cells": [[0, 1, 1.5]]}, "whole numbers, but one is 1.5"),
        ({"cells": [0, 1, 2]}, "from_offsets"),
        ({"cells": []}, "no 2D cells"),
        ({"boundaries": [(0, 1)]}, "dictionary"),
        ({"boundaries": {"wall": [0, 1, 2]}}, "a pair of vertices"),
        ({"boundaries": {"wall": [(0, 3)]}}, "'wall' holds the index 3"),
        ({"regions": {"all": [True]}}, "flatnonzero"),
        ({"regions": {"all": [-1]}}, "'all' holds the index -1"),
    ],
)
def test_bad_arrays_are_refused(change, message):
    with pytest.raises(fv.MeshError, match=message):
        fv.Mesh(**TRIANGLE | change)


@pytest.mark.parametrize(
    ("connectivity", "offsets", "message"),
    [([[0, 1, 2]], [0, 3], "must be flat"), ([0, 1, 2], [3], "must rise"), ([0, 1, 2], [0, 4, 3], "must rise")],
)
def test_bad_offsets_are_refused(connectivity, offsets, message):
    with pytest.raises(fv.MeshError, match=message):
        fv.Mesh.from_offsets(TRIANGLE["points"], connectivity, offsets)


def test_numbers_in_an_array_of_objects_are_accepted():
    assert fv.Mesh(np.array(TRIANGLE["points"], object), [[0.0, 1.0, 2.0]]).areas.tolist() == [0.5]
