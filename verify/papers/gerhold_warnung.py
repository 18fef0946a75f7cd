"""Recipes for the numbers of Gerhold and Warnung."""

from .recipes import Recipe

RECIPES: dict[str, Recipe] = {}
