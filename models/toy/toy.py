"""Two requirements, each met when it is below zero (Chaudhuri et al. 2015, equations 10 and 11)."""


def evaluate(p1, p2, p3, d1, d2):
    return {"g1": -2 * p1 + 10 * p2 - 5 * (p3 - d1), "g2": d2 - p3}
