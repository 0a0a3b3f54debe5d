"""Fit a model's parameters to measurements: named variables, one of them on a log scale."""

import numpy as np

import islands

t = np.linspace(0, 10, 200)
noise = np.random.default_rng(0).normal(0, 0.05, len(t))
measured = 3 * np.exp(-0.4 * t) * np.cos(2.5 * t) + noise


def misfit(p: dict[str, float]) -> float:
    predicted = p["amplitude"] * np.exp(-p["decay"] * t) * np.cos(p["frequency"] * t)
    return float(np.mean((predicted - measured) ** 2))


variables = {"amplitude": (0, 10), "decay": islands.Real(1e-3, 10, log=True), "frequency": (0, 20)}
result = islands.minimize(misfit, variables, max_evaluations=10_000, seed=1)
print(f"best {result.fun:.6f} at {result.x}")
