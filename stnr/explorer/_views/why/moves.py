"""Each solver's step in words and equations, after section 3.1 and supplement E of the paper."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Move:
    """One update. `matrix` and the fields in `sentence` name parts of the solver's step."""

    title: str
    matrix: str
    symbol: str
    equation: str
    sentence: str
    colour: str = ""  # without one, it is left off the path


@dataclass(frozen=True)
class Solver:
    idea: str
    moves: tuple[Move, ...]


_AG = Solver(
    "The accelerated gradient method goes downhill on the misfit, then pays both penalties.",
    (
        Move("Start", "theta_before", "Θ", "Θ_{t−1}", "Where the last step ended.", "muted"),
        Move(
            "1. Momentum",
            "phi",
            "Φ",
            "Φ_{t} = Θ_{t−1} + m (Θ_{t−1} − Θ_{t−2})",
            "Carry on the way the last step went. Here m = {momentum}; it grows toward 1.",
            "negative",
        ),
        Move(
            "2. Gradient step",
            "gradient_step",
            "Z",
            "Z = Φ_{t} − ∇Ŝ(Φ_{t}) / γ",
            "Fit the records better, and ignore the penalties. The step's length is 1/γ, with "
            "γ = {gamma}.",
            "positive",
        ),
        Move(
            "3. Prox",
            "theta",
            "Θ",
            "Θ_{t} minimises ½γ‖Θ − Z‖² + α‖Θ‖_{∗} + β‖Θ‖_{1}",
            "Stay near Z, but pay both penalties.",
            "alpha",
        ),
    ),
)

_ADMM2 = Solver(
    "ADMM2 keeps three copies of Θ. Each looks after one term, and is pulled toward the others "
    "with a strength ρ.",
    (
        Move(
            "1. Fit the records",
            "theta",
            "Θ",
            "Θ minimises Ŝ(Θ) + ⟨Θ, Γ¹ + Γ²⟩ + ½ρ‖Θ − Ψ¹‖² + ½ρ‖Θ − Ψ²‖²",
            "Least squares, near the other two copies. One linear system solves it.",
            "positive",
        ),
        Move(
            "2. Lower the rank",
            "psi1",
            "Ψ¹",
            "Ψ¹ = Θ + Γ¹/ρ, with singular values cut by α/ρ",
            "This copy has low rank, and no reason to have zeros.",
            "alpha",
        ),
        Move(
            "3. Make zeros",
            "psi2",
            "Ψ²",
            "Ψ² = Θ + Γ²/ρ, with weights cut by β/ρ",
            "This copy has zeros, and no reason to have low rank.",
            "beta",
        ),
        Move(
            "4. Remember the disagreement",
            "gamma2",
            "Γ²",
            "Γ² ← Γ² + ρ (Θ − Ψ²), and Γ¹ likewise",
            "Each Γ adds up a copy's past differences from Θ, and pushes until there are none.",
        ),
    ),
)

_ADMM1 = Solver(
    "ADMM1 keeps only two copies, so the first has two terms to look after. Each step is then a "
    "lasso problem, with no closed form.",
    (
        Move(
            "1. Fit the records, with zeros",
            "theta",
            "Θ",
            "Θ minimises Ŝ(Θ) + β‖Θ‖_{1} + ⟨Θ, Γ⟩ + ½ρ‖Θ − Ψ‖²",
            "This needs a solver of its own, which here took {inner_steps} inner steps.",
            "beta",
        ),
        Move(
            "2. Lower the rank",
            "psi",
            "Ψ",
            "Ψ = Θ + Γ/ρ, with singular values cut by α/ρ",
            "The same as in ADMM2.",
            "alpha",
        ),
        Move(
            "3. Remember the disagreement",
            "gamma",
            "Γ",
            "Γ ← Γ + ρ (Θ − Ψ)",
            "Γ adds up the past differences, and pushes until there are none.",
        ),
    ),
)

SOLVERS = {"ag": _AG, "admm2": _ADMM2, "admm1": _ADMM1}
