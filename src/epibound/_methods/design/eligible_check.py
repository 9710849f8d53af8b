"""The check of a design over an eligible set: the worst weights, moved on to real runs."""

from dataclasses import replace

import numpy as np

from epibound._methods.bounds.eligible_set import EligibleSet, search_set, verify_set
from epibound._methods.design.adversaries import CLOUD
from epibound._methods.design.check import LEVELS, Checker, Finding, Verdict
from epibound._methods.design.minimax import Brief, worst_values
from epibound._methods.problem import Arrays


class EligibleChecker(Checker):
    def rehearse(self, brief: Brief, design: np.ndarray, budget: int) -> np.ndarray:
        def decide() -> Arrays:
            aims, surrogate = brief.aims[1:], self.fitted(design).surrogate
            cases = brief.adversary.cases(aims, design, surrogate, [[] for _ in aims], CLOUD, thorough=True)
            misses = [np.subtract(*surrogate.compared(aim.targets[0].statistic)) for aim in aims]
            errors = np.nanmedian(np.abs(misses), axis=1)
            return {"levels": worst_values(self.joint, aims, cases, design, surrogate) + 2 * errors}

        return self.runs.remember("rehearse", decide)["levels"]

    def verify(self, brief: Brief, design: np.ndarray, budget: int) -> Verdict:
        eligible = EligibleSet(replace(self.learner.problem, space=self.joint.at(design)))
        targets, findings = [aim.targets[0] for aim in brief.checked], []
        searched = self.runs.remember("search", lambda: search_set(eligible, self.fitted(design), targets))
        with self.runs.keeping() as samples:
            extremes = verify_set(eligible, self.runs, targets, searched, budget)
        for aim, extreme in zip(brief.checked, extremes, strict=True):
            value, unit = extreme.estimate.value, eligible.space.to_unit(extreme.point)
            result = replace(extreme.estimate, low=value, high=value)  # given the weighted points, it is exact
            findings.append(Finding(aim, result, unit, np.nan, np.nan * LEVELS, extreme.verified, extreme.warnings))
        return Verdict(design, findings, samples)
