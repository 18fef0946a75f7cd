"""Recipes for the numbers of Gerhold, Schmock and Warnung."""

from .recipes import Recipe

RECIPES: dict[str, Recipe] = {}
