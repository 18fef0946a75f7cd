"""Recipes for the numbers of Hürlimann."""

from .recipes import Recipe

RECIPES: dict[str, Recipe] = {}
