"""The lightest coil spring that meets four constraints. The best known weighs 0.0126652."""

import numpy as np

import islands


def design(x: np.ndarray) -> islands.Evaluation:
    wire, coil, turns = x
    deflection = 1 - coil**3 * turns / (71785 * wire**4)
    shear = (
        (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2) - 1
    )
    surge = 1 - 140.45 * wire / (coil**2 * turns)
    diameter = (wire + coil) / 1.5 - 1
    return islands.Evaluation((turns + 2) * coil * wire**2, [deflection, shear, surge, diameter])


bounds = [(0.05, 0.24), (0.25, 1.3), (2, 15)]  # a wire is thinner than its coil
result = islands.minimize(design, bounds, algorithm="de", max_evaluations=50_000, seed=1)
print(f"best {result.fun:.7f} at {result.x}, feasible: {result.feasible}")
