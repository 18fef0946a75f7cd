"""Linear recurrences that users write themselves."""
