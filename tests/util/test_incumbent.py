import math
from random import Random

import pytest

from tolopt.util.budget import Clock
from tolopt.util.incumbent import Cases, Incumbent


def search(costs, *, dives, most=math.inf, skip=()):
    """Over the halves of a list, bounded by a little less than their least."""
    best = Incumbent(Clock(), 1e-9)
    cases = Cases(best, [range(len(costs))], dives=dives)
    for count, part in enumerate(cases):
        if count >= most:
            break
        if part in skip:
            continue
        cases.prove(min(costs[i] for i in part) - 0.1 * (len(part) - 1))
        if len(part) == 1:
            best.offer(part[0], costs[part[0]])
        else:
            cases.split([part[: len(part) // 2], part[len(part) // 2 :]])
    return best


@pytest.mark.parametrize("dives", [False, True])
def test_the_bound_is_true_wherever_the_search_stops(dives):
    for seed in range(30):
        costs = [Random(f"{seed} {i}").uniform(5, 6) for i in range(13)]
        assert all(search(costs, dives=dives, most=n).bound <= min(costs) for n in range(25))
        whole = search(costs, dives=dives)
        assert whole.is_proven and costs[whole.answer] == min(costs)


def test_a_case_that_is_given_up_leaves_the_proof_open():
    best = search([7, 6, 5, 5.5], dives=True, skip=[range(2, 4)])
    assert best.cost == 6 and best.bound <= 5 and not best.is_proven
