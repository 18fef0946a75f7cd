"""A model's values and risk measures to the digits asked for, or a refusal."""
