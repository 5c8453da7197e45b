"""The café. Dishes sold are the features, ingredients used the targets, and Θ the recipe book."""

import numpy as np

DISHES = ("Cookie", "Muffin", "Brioche", "Latte", "Cortado")
INGREDIENTS = ("Flour", "Eggs", "Milk", "Coffee")

_DOUGH, _MILKY_COFFEE = (2, 1, 0, 0), (0, 0, 2, 1)

# Scoops of each ingredient in each dish. Two mixtures make them all, so the rank is 2.
RECIPES = np.outer((1.0, 2, 3, 0, 0), _DOUGH) + np.outer((0, 0, 0, 2, 1), _MILKY_COFFEE)

# The same book as a fit to noisy records might give it: of full rank, and without a zero.
ROUGH_RECIPES = RECIPES + np.array(
    [
        [0.5, -0.6, 0.3, -0.7],
        [-0.4, 0.5, 0.2, 0.3],
        [0.2, -0.1, -0.3, -0.2],
        [0.3, 0.8, -0.2, 0.5],
        [-0.4, -0.3, 0.5, -0.5],
    ]
)
