"""Units that may fail to answer a call, and the exact chance of each combination of failures."""

import attrs
import numpy as np

from rampcap.model.arrays import BoolArray, FloatArray

LIKELY_DRAWS = 5
"""A combination that a sample should hold so often is weighed by itself."""


@attrs.frozen
class Outages:
    """The sources that are 1 where a unit answers and 0 where it fails, each independently of all else.

    Attributes:
        columns: Their numbers in the study.
        chances: That each answers.
    """

    columns: tuple[int, ...] = ()
    chances: tuple[float, ...] = ()

    def answers(self, power_mw: FloatArray) -> BoolArray:
        return power_mw[:, self.columns] > 0.5

    def weights(self, answers: BoolArray) -> FloatArray | None:
        """The probability that each point of a sample stands for, from its `answers`, (points, columns).

        The points of one combination share its chance, Π aᵢ^xᵢ·(1 − aᵢ)^(1 − xᵢ), however many of them were drawn
        (post-stratification). The unlikely combinations share what is left. None where no unit fails.
        """
        failed, chances = ~answers, np.array(self.chances)
        if not failed.any():
            return None
        code = failed @ np.random.default_rng(0).integers(2**54, size=len(chances))
        _, first, kind, counts = np.unique(code, return_index=True, return_inverse=True, return_counts=True)
        chance, failures = np.where(failed[first], 1 - chances, chances).prod(axis=1), failed[first].sum(axis=1)
        if chance.sum() < 1 - 1e-12:
            likely = chance * len(code) >= LIKELY_DRAWS
            chance[~likely] = 0
            rest = failures == failures.max() if likely.all() else ~likely
            chance[rest] += (1 - chance.sum()) * counts[rest] / counts[rest].sum()
        weight: FloatArray = (chance / counts)[kind]
        return weight

    def combinations(self, rng: np.random.Generator, most: int = 32) -> tuple[FloatArray, FloatArray]:
        """At most so many combinations, (n, columns), and their chances.

        Where there are more, half are the likeliest, and the other half are drawn to stand for all the rest.
        """
        answers, chance, half = np.ones((1, 0)), np.ones(1), most // 2
        for own in self.chances:
            answers = np.column_stack([np.tile(answers, (2, 1)), np.repeat([1.0, 0.0], len(answers))])
            chance = np.concatenate([chance * own, chance * (1 - own)])
            if len(chance) > most:
                kept, rest = np.split(np.argsort(-chance, kind="stable"), [half])
                total = chance[rest].cumsum()
                drawn = rest[np.searchsorted(total, (np.arange(half) + rng.random()) / half * total[-1])]
                answers, chance = answers[np.r_[kept, drawn]], np.r_[chance[kept], np.full(half, total[-1] / half)]
        return answers, chance
