"""The individual model: independent policies, each with one possible claim."""
