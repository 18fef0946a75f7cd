import math


def gap(x):
    return math.sqrt(x + 1) - math.sqrt(x)
