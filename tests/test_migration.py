"""Who receives what, and when, in real runs."""

from collections import defaultdict
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from support import assert_same, bowl, run, stop_at

import islands
from islands import topologies as t
from islands.algorithms import ACS, DE, PSO, Algorithm, State, unscored
from islands.algorithms.spaces import Space
from islands.topologies.graphs import TOPOLOGIES
from islands.topologies.policies import REPLACEMENTS, SELECTIONS
from islands.topologies.strategies import STRATEGIES

RNG = np.random.default_rng(0)
CITIES = islands.problems.tsp(np.random.default_rng(1).random((40, 2)))


@pytest.mark.parametrize(
    ("topology", "count", "senders"),
    [
        (t.Ring(), 3, [[2], [0], [1]]),
        (t.TwoWayRing(), 4, [[1, 3], [0, 2], [1, 3], [0, 2]]),
        (t.TwoWayRing(), 2, [[1], [0]]),
        (t.Star(), 4, [[1, 2, 3], [0], [0], [0]]),
        (t.FullyConnected(), 3, [[1, 2], [0, 2], [0, 1]]),
        (t.Pairs(), 4, [[1], [0], [3], [2]]),
        (t.Hypercube(), 4, [[1, 2], [0, 3], [0, 3], [1, 2]]),
        (t.Torus(), 6, [[1, 2, 3], [0, 2, 4], [0, 1, 5], [0, 4, 5], [1, 3, 5], [2, 3, 4]]),
        (t.Isolated(), 2, [[], []]),
        (t.Graph([(2, 0), (1, 0), (0, 1)]), 3, [[1, 2], [0], []]),
        (t.Graph(weights=[[0, 1, 1], [0, 0, 0], [0, 1, 0]]), 3, [[], [0, 2], [0]]),
    ],
)
def test_edges(topology, count, senders):
    result = run(topology=topology, n_islands=count, migration=t.Migration(2))
    heard = defaultdict(set)
    for row in result.migrations.to_pylist():
        heard[row["receiver"]].add(row["sender"])
    assert [sorted(heard[island]) for island in range(count)] == senders


def test_a_random_topology_is_redrawn_each_epoch_from_the_seed():
    def draws(seed):
        result = run(
            topology="random",
            n_islands=6,
            algorithm=DE(10),
            migration=t.Migration(5, size=1),
            seed=seed,
        )
        return np.reshape(result.migrations["sender"].to_pylist(), (-1, 6))

    first = draws(1)
    assert (np.sort(first) == np.arange(6)).all() and (first != np.arange(6)).all()
    assert len(np.unique(first, axis=0)) > 10
    assert (first == draws(1)).all() and (first != draws(2)).any()


def test_a_weight_is_the_chance_of_an_exchange():
    used = [bool(t.Graph([(0, 1, 0.25)]).senders(2, 0, RNG)[1]) for _ in range(4000)]
    assert np.mean(used) == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize("name", [*sorted(TOPOLOGIES.keys() - {"graph"}), *STRATEGIES])
def test_any_number_of_islands_works_or_is_refused_with_the_rule(name, count):
    options = {"strategy" if name in STRATEGIES else "topology": name, "n_islands": count}
    options |= {"max_evaluations": None, "max_generations": 105}
    ants = name.startswith("pacs")
    options["algorithm"] = ACS(population_size=2, local_search="none") if ants else PSO(6)
    even, power = (
        {"pairs", "pacs-2", "pacs-5"},
        {"hypercube", "pacs-4", "pacs-7", "ppso-2", "ppso-3"},
    )
    if count == 7 and name in even | power:
        with pytest.raises(ValueError, match="even number" if name in even else "power of two"):
            run(CITIES if ants else "sphere:3", **options)
    else:
        result = run(CITIES if ants else "sphere:3", **options)
        assert result.success and (len(result.migrations) or count == 1 or name == "isolated")


def test_selection_policies():
    costs = np.array([5.0, 1, 4, 2, 3])
    assert SELECTIONS["best"].choose(costs, 2, RNG).tolist() == [1, 3]
    for name, chances in (("random", [0.2] * 5), ("tournament", [0, 0.4, 0.1, 0.3, 0.2])):
        firsts = [SELECTIONS[name].choose(costs, 1, RNG)[0] for _ in range(3000)]
        assert np.bincount(firsts) / 3000 == pytest.approx(chances, abs=0.03)
        assert sorted(SELECTIONS[name].choose(costs, 5, RNG)) == [0, 1, 2, 3, 4]


def test_replacement_policies():
    migrants, residents = np.array([0.0, 4.5]), np.array([5.0, 1, 4, 2])

    def placed(policy):
        return [part.tolist() for part in policy.place(migrants, residents, RNG)]

    assert placed(REPLACEMENTS["worst"]) == [[0, 1], [0, 2]]
    assert placed(REPLACEMENTS["worst-if-better"]) == [[0], [0]]
    assert {slot for _ in range(50) for slot in placed(REPLACEMENTS["random"])[1]} == {0, 2, 3}
    assert placed(t.Copies(2)) == [[0, 0, 1, 1], [0, 2, 3, 1]]
    assert placed(t.MutatedCopies(0.5)) == [[0], [0, 2]]


@pytest.mark.parametrize(("size", "count"), [(3, 3), (0.25, 5), (0.001, 1), (99, 20)])
def test_size_is_a_count_or_a_share(size, count):
    result = run(
        algorithm=DE(20), n_islands=2, max_generations=3, migration=t.Migration(2, size=size)
    )
    assert len(result.migrations) == 2 * count


@dataclass(frozen=True)
class Spy(Algorithm):
    """Keeps its best six points, and notes all that it is handed."""

    population_size: int = 6
    spaces = (Space,)
    calls: ClassVar[list] = []

    def init(self, search):
        return State(x=search.space.sample(search.rng, 6), scores=unscored(6))

    def ask(self, state, search):
        return search.space.sample(search.rng, 6)

    def tell(self, state, search, rows, scores):
        better = scores[:, 0] < state.scores[:, 0]
        state.x[better], state.scores[better] = rows[better], scores[better]

    def receive(self, state, search, rows, scores, where, method="receive"):
        if method != "reinforce":
            assert where.tolist() == np.argsort(-state.scores[:, 0])[: len(where)].tolist()
        detail = where if method == "reinforce" else len(where)
        self.calls.append((search.generation, method, detail, scores[:, 1].tolist()))

    def reinforce(self, *arguments):
        self.receive(*arguments, method="reinforce")

    def scatter(self, *arguments):
        self.receive(*arguments, method="scatter")


def expected_senders(rule, j, best):
    """The papers' rules for eight groups, written out apart from the code under test."""
    neighbours = sorted([j ^ 1, j ^ 2, j ^ 4], key=best.__getitem__)
    return {
        "all": [int(np.argmin(best))],
        "half": [int(np.argmin(best))] * (j < 4),
        "pair": [j ^ 1],
        "ring": [(j - 1) % 8],
        "nearest": neighbours[:1],
        "cube": neighbours,
    }[rule]


def pacs(variant):
    return t.PACS(variant, r1=4, r2=6, r3=8, r4=10, weight=0.3)


@pytest.mark.parametrize(
    ("strategy", "rules"),
    [
        (pacs(1), [("all", 4, "reinforce", 0.3)]),
        (pacs(2), [("pair", 6, "reinforce", 0.3)]),
        (pacs(3), [("ring", 8, "reinforce", 0.3)]),
        (pacs(4), [("nearest", 10, "reinforce", 0.3)]),
        (pacs(5), [("all", 4, "reinforce", 0.3), ("pair", 6, "reinforce", 0.3)]),
        (pacs(6), [("all", 4, "reinforce", 0.3), ("ring", 8, "reinforce", 0.3)]),
        (pacs(7), [("all", 4, "reinforce", 0.3), ("nearest", 10, "reinforce", 0.3)]),
        (t.PPSO(1, r1=4, share=1.0), [("all", 4, "scatter", 6)]),
        (t.PPSO(2, r2=6), [("cube", 6, "receive", 3)]),
        (t.PPSO(3, r1=4, r2=6), [("half", 4, "scatter", 3), ("cube", 6, "receive", 6)]),
    ],
    ids=list(STRATEGIES),
)
def test_who_receives_what_and_when(strategy, rules):
    Spy.calls.clear()
    result = run(algorithm=Spy(), strategy=strategy, n_islands=8, max_generations=25)
    bests = defaultdict(list)
    for row in result.history.to_pylist():
        bests[row["generation"]].append(row["best"])
    log, calls, epoch = [], [], min(bests)
    for generation in range(1, 25):
        for j in range(8):
            for rule, interval, method, detail in rules:
                best = bests.get(generation)
                if generation % interval == 0 and (senders := expected_senders(rule, j, best)):
                    log += [(generation // epoch, sender, j, best[sender]) for sender in senders]
                    copies = detail // 3 if method == "receive" else 1
                    values = [best[sender] for sender in senders for _ in range(copies)]
                    calls.append((generation, method, detail, values))
    columns = result.migrations.select(["epoch", "sender", "receiver", "value"]).to_pydict()
    assert list(zip(*columns.values(), strict=True)) == log
    assert sorted(Spy.calls) == sorted(calls)


def test_strategies_default_to_the_papers_values():
    assert t.PACS(1) == t.PACS(1, 30, 30, 30, 30, 0.1)
    assert [c.migration.generations for c in STRATEGIES["ppso-3"].channels()] == [20, 100]


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_strategy_changes_the_search_and_resumes_exactly(name, tmp_path):
    ants = name.startswith("pacs")
    algorithm = ACS(population_size=4, local_search="none") if ants else PSO(8)
    options = {"algorithm": algorithm, "max_evaluations": None, "max_generations": 210}
    problem = CITIES if ants else "rastrigin:5"
    whole = run(problem, strategy=name, **options)
    assert not whole.populations.equals(run(problem, topology="isolated", **options).populations)
    run(problem, strategy=name, run_dir=tmp_path, callback=stop_at(1), **options)
    assert_same(whole, islands.resume(tmp_path))


def test_lag_delays_migrants_by_whole_epochs():
    result = run(algorithm=Spy(), max_generations=20, migration=t.Migration(2, size=1, lag=3))
    best = {(row["epoch"], row["island"]): row["best"] for row in result.history.to_pylist()}
    rows = result.migrations.to_pylist()
    assert sorted({row["epoch"] for row in rows}) == [4, 5, 6, 7, 8, 9]
    assert all(row["value"] == best[row["epoch"] - 4, row["sender"]] for row in rows)


def test_migrants_keep_their_true_values_and_do_not_flood():
    result = run(
        algorithm=DE(8),
        n_islands=8,
        topology="fully-connected",
        migration=t.Migration(1),
        max_generations=12,
    )
    rows = result.populations.to_pylist()
    assert all(bowl(np.array(row["x"])) == row["value"] for row in rows)
    assert len({(row["island"], *row["x"]) for row in rows}) == len(rows)
    accepted = result.migrations.group_by(["epoch", "receiver"]).aggregate([("accepted", "sum")])
    assert max(accepted["accepted_sum"].to_pylist()) == 4


def test_a_users_own_topology_and_channels():
    class Upstream(t.Topology):
        def senders(self, n_islands, epoch, rng):
            return [[i + 1] if i + 1 < n_islands else [] for i in range(n_islands)]

    channels = [t.Channel(Upstream(), t.Migration(2)), t.Channel("pairs", t.Migration(3))]
    rows = run(strategy=channels, max_generations=7).migrations.to_pylist()
    assert {(row["channel"], row["epoch"]) for row in rows} == {
        (0, 2),
        (0, 4),
        (0, 6),
        (1, 3),
        (1, 6),
    }
    assert all(row["sender"] == row["receiver"] + 1 for row in rows if row["channel"] == 0)
