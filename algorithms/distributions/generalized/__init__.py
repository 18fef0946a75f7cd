"""The claim counts of Gerhold, Schmock and Warnung."""
