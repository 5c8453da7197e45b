"""The lessons. Each is a preset, a question, a change that answers it, and what to notice."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Lesson:
    title: str
    preset: dict[str, Any]
    question: str
    notice: str
    change: dict[str, Any] = field(default_factory=dict)
    follows_sliders: bool = True  # or its notice is about tuned fits, wherever the sliders are


def _at(data: str, alpha: float, beta: float, view: str = "overview") -> dict[str, Any]:
    penalties = {"alpha_share": alpha, "beta_share": beta}
    return {"data": data, "train_share": 0.1, **penalties, "view": view}


LESSONS = {
    "sparsity": Lesson(
        "Sparsity",
        _at("planted", 0, 0.01),
        "Each cell of Θ is one feature's weight for one label. What happens to the cells, and to "
        "the rank, as you raise β?",
        "β empties cells: most of Θ is now exactly zero, and three blocks stand out. The rank is "
        "still 24, counting strong and faint patterns, since β treats every label on its own.",
        {"beta_share": 0.3},
    ),
    "rank": Lesson(
        "Low rank",
        _at("planted", 0.02, 0),
        "The purple bars are the independent patterns in Θ. This data was made from three. "
        "Can you find them by raising α?",
        "α removes singular values until the 24 labels share three patterns. No cell is zero, so "
        "every feature is still in use.",
        {"alpha_share": 0.4},
    ),
    "both": Lesson(
        "Prediction or truth",
        _at("planted", 0.22, 0.1, "truth"),
        "Tuned for prediction, α is about 22% and β 10%, and together they gain over four points "
        "of AUC on either alone. Does a Θ that predicts this well have to be the true one?",
        "No. In the tuned fit most non-zeros are false, and faint patterns creep in: penalties "
        "strong enough to remove those would shrink the real weights too. Refine stops shrinking "
        "what is clearly there, so it can bear a far larger β, and finds just the three true "
        "patterns.",
        {"refine": True, "refine_beta": 7},
        follows_sliders=False,
    ),
    "overfitting": Lesson(
        "Overfitting",
        _at("yeast", 0, 0),
        "With no penalty, the AUC on the training rows is over 90%. Compare the held-out rows. "
        "What will a larger α do to each?",
        "The training AUC falls and the held-out AUC rises. The fit that was lost was a fit to "
        "noise, and only held-out rows could show that.",
        {"alpha_share": 0.2},
    ),
    "solvers": Lesson(
        "AG or ADMM",
        _at("yeast", 0.1, 0.03, "race"),
        "All the solvers reach the same Θ. Under fairly strong penalties, AG needs fewer steps "
        "than ADMM2. Will it still if you weaken both?",
        "Now AG needs over five times as many: weak penalties leave a badly conditioned problem, "
        "which ADMM2 solves directly. Fix ρ at 10, as the paper does, and ADMM2 loses again.",
        {"alpha_share": 0.003, "beta_share": 0.001},
    ),
    "limits": Lesson(
        "No free lunch",
        _at("yeast", 0.2, 0.15),
        "Yeast is real data, and nobody planted a structure in it. Do the two penalties beat plain "
        "ridge regression here?",
        "No: ridge is within a point of AUC, or ahead. What the penalties buy here is a simpler "
        "model, with a few patterns in place of 14.",
        {"view": "compare"},
        follows_sliders=False,
    ),
}


# Each "why" view carries its own lesson. It starts from that view's defaults, and changes them.
WHY_LESSONS = {
    "weights": Lesson(
        "What is Θ?",
        {},
        "The book has too little coffee in a latte. Put that one weight right. Which of the "
        "predictions change?",
        "Only the Coffee column moved. Each target has its own column of Θ, so without a penalty "
        "these are four separate regressions.",
        {"latte_coffee": 2.0, "ingredient": "Coffee"},
    ),
    "zeros": Lesson(
        "Why zeros",
        {},
        "Raise β. Which of the two penalties takes all the flour out of the latte?",
        "Only the ℓ1 norm: the oval touches it at a corner, and corners lie where a weight is 0. "
        "Drag the ovals about in the pale band, and it stays there.",
        {"beta": 1.5},
    ),
    "lowrank": Lesson(
        "Why low rank",
        {},
        "Two of the four layers are noise. Raise α until both are gone. What does that cost the "
        "two that are real?",
        "The rank is 2, but the real layers have each lost α as well. So the recipes come out "
        "too small.",
        {"alpha": 1.8},
    ),
    "step": Lesson(
        "One step, opened up",
        {},
        "AG makes three moves in each step. Go forward until the latte has no flour in it. Which "
        "of the moves makes that zero?",
        "The prox. The gradient step leaves no zero in the table, and the prox puts them back.",
        {"step": 6},
    ),
    "borrowing": Lesson(
        "Borrowing strength",
        {},
        "Hide the flour on all but four days. Can four numbers give its weight in twelve dishes?",
        "Alone, no. But the other ingredients show that the dishes are made of two mixtures, and "
        "a few days are enough to tell how much flour is in each.",
        {"days": 4},
    ),
}
