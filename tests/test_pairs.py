"""Each pair of features is right, or is refused as the manual says. The pairs with MPI are in test_mpi.py."""

from itertools import combinations

import pytest

import fastvem as fv
from pairs import BOUND, FEATURES, Channel, check
from support import ROOT, SOLVERS

# The error, words of its message, and words of the manual.
REFUSED = {
    ("inertia", "multigrid"): (fv.ProblemError, "with inertia.*solver='fastest'", "a steady flow with inertia"),
    ("tolerance", "evolve"): (TypeError, "tolerance", "A run keeps one mesh, so `evolve` takes no `tolerance`"),
}


def check_or_refusal(pair, *arguments):
    if pair not in REFUSED:
        check(*arguments)
        return
    error, message, reason = REFUSED[pair]
    with pytest.raises(error, match=message):
        check(*arguments)
    assert any(reason in " ".join(page.read_text("utf-8").split()) for page in (ROOT / "docs").rglob("*.md"))


@pytest.mark.slow
@pytest.mark.parametrize("pair", list(combinations(FEATURES, 2)), ids="-".join)
def test_two_features(pair):
    check_or_refusal(pair, pair, "fastest")


@pytest.mark.slow
@pytest.mark.parametrize("solver", [*SOLVERS, "fastest"])
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_and_a_solver(feature, solver):
    check_or_refusal((feature, solver), [feature], solver)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fastvem.AccuracyWarning")
@pytest.mark.parametrize("feature", FEATURES)
def test_the_flow_is_missed_without_its_feature(feature):
    channel = Channel([feature])
    assert channel.misses(channel.solve("superlu", without=feature)).max() > 3 * BOUND
