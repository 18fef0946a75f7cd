"""Numbers that another system produced, against our reference. `docs/check.md` states the rules."""
