"""A few of the random plants, as a property of the defaults."""

import numpy as np

from scripts.random_plants.__main__ import settles
from scripts.random_plants.flights import judge
from scripts.random_plants.limits import nearest_safe_distance
from scripts.random_plants.plants import random_plant


def test_random_plants_settle_and_breach_less_often_than_under_the_plain_method():
    outcomes = [judge(0, number) for number in range(20)]
    assert all(settles(each) for each in outcomes if each.holdable)
    assert sum(each.holdable for each in outcomes) > 12
    assert 3 * sum(each.breached for each in outcomes) < sum(
        each.paper_breached for each in outcomes
    )


def test_the_judge_keeps_a_goal_beyond_a_wall_at_that_wall_or_short_of_it():
    plants = (random_plant(np.random.default_rng([0, number])) for number in range(20))
    chain = next(each for each in plants if each.family == "chain")
    beyond = chain._replace(goal=3 * np.eye(len(chain.goal))[0])
    assert 2 - 1e-6 <= nearest_safe_distance(beyond) < 3
