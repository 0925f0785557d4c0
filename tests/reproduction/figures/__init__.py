"""The paper's experiments. Each module has `compute(plan)` and `draw(results)`."""

from reproduction.figures import (
    concavity,
    constraints,
    convergence,
    gradient,
    objective,
    path,
    radius,
    sampling_rate,
    tuning,
)

FIGURES = {
    "convergence": convergence,
    "objective": objective,
    "gradient": gradient,
    "path": path,
    "sampling-rate": sampling_rate,
    "radius": radius,
    "concavity": concavity,
    "constraints": constraints,
    "tuning": tuning,
}
