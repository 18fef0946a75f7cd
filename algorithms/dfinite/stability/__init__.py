"""Whether the wanted solution of a derived recurrence outgrows the others. Gerhold and Warnung, section 4."""
