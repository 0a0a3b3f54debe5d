"""Islands that run ahead of others, in any order, end as those that keep in step."""

import random

import pytest
from support import assert_same, bowl, run

import islands
from islands.algorithms import DE
from islands.coordination.dispatcher import Dispatcher
from islands.model.senders import MAX_LEAD
from islands.topologies import Channel, Graph, Migration


@pytest.fixture
def leads(monkeypatch):
    """Run one evaluation a slice, on a random island, and seldom on island 0. Gives the leads."""
    seen, tasks_in_turn, rng = [], Dispatcher._tasks, random.Random(0)

    def tasks(dispatcher, slot):
        run_state = dispatcher._schedule.run_state
        seen.append(max(run_state.current_epochs) - run_state.closed)
        return sorted(
            tasks_in_turn(dispatcher, slot), key=lambda t: rng.random() + 0.9 * (t.island == 0)
        )

    monkeypatch.setattr(Dispatcher, "_tasks", tasks)
    monkeypatch.setattr("islands.coordination.coordinator.SLICE_SECONDS", 0)
    return seen


def in_step(**options):
    return run(callback=lambda _: False, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"topology": "ring", "migration": Migration(1)},
        {"topology": "ring", "migration": Migration(evaluations=7, lag=1)},
        {"topology": "random", "migration": Migration(1, select="random", replace="random")},
        {"topology": "two-way-ring", "migration": Migration(1, keep="best")},
        {"strategy": [Channel("pairs", Migration(2)), Channel("broadcast", Migration(5))]},
    ],
)
def test_the_order_of_work_changes_nothing(options, leads):
    options = options | {"algorithm": [DE(4), DE(6)], "n_islands": 6, "max_evaluations": 701}
    free, allowed = run(**options), options.get("migration", Migration()).lag + 1
    assert max(leads) > allowed
    leads.clear()
    assert_same(free, in_step(**options))
    assert max(leads) <= allowed


def test_an_island_that_hears_from_nobody_gets_only_so_far_ahead(leads):
    run(algorithm=DE(4), n_islands=2, topology=Graph([(1, 0)]), migration=Migration(1),
        max_evaluations=400)  # fmt: skip
    assert max(leads) == MAX_LEAD + 1


@pytest.mark.parametrize("topology", ["ring", "isolated"])
def test_a_budget_can_be_raised_while_some_islands_are_ahead(topology, leads, tmp_path):
    def failing(x):
        return 1 / 0 if leads[-1] == 3 else bowl(x)

    options = {"algorithm": DE(4), "topology": topology, "migration": Migration(1)}
    with pytest.raises(islands.ObjectiveError):
        run(failing, run_dir=tmp_path, max_evaluations=300, **options)
    resumed = islands.resume(tmp_path, bowl, max_evaluations=500)
    assert_same(resumed, in_step(max_evaluations=500, **options))
