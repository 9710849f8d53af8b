"""Sandia's challenge problem A. Each case knows something else of a and b, so each has its own names for them."""


def power(a, b):
    return (a + b) ** a


def case1(a, b):
    return {"y1": power(a, b)}


def case2(a, b2):
    return {"y2": power(a, b2)}


def case3(a3, b3):
    return {"y3": power(a3, b3)}


def case4(a, b4):
    return {"y4": power(a, b4)}


def case5(a3, b5):
    return {"y5": power(a3, b5)}


def case6(a, b6):
    return {"y6": power(a, b6)}
