"""Order 20 jobs, which each pass through 5 machines in turn, so that the last ends soonest."""

import numpy as np

import islands

durations = np.random.default_rng(0).integers(1, 100, (20, 5))


def makespans(orders: np.ndarray) -> np.ndarray:
    free_at = np.zeros((len(orders), 5))
    for jobs in orders.T:
        ready = 0
        for machine in range(5):
            ready = np.maximum(ready, free_at[:, machine]) + durations[jobs, machine]
            free_at[:, machine] = ready
    return free_at[:, -1]


result = islands.minimize(
    makespans, islands.Permutations(20), vectorized=True, max_evaluations=20_000, seed=1
)
print(f"best {result.fun:.0f} in the order {result.x}")
