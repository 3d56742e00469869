"""Chooses the response's links one at a time: a predictor, and then its copula."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._solvers import is_clearly_less
from .._utils import FloatArray, weighted_quantile
from ..copulas import (
    INDEPENDENCE,
    Conditional,
    ConditionalCdfCache,
    Copula,
    Edge,
    Link,
    PairCopula,
    Pairs,
    PseudoObservations,
    Selector,
    gaussian_strength,
    price_per_parameter,
    rank_families,
    signed,
    standard_scores,
    standardise,
)
from ._objective import Objective
from ._response import MIN_NEW_VARIANCE

_PATIENCE = 2  # the search ends when so many predictors in a row have been useless
_CHALLENGERS = 2
# Standard errors by which a link must lower the loss: where the likelihood too finds
# dependence, where it does not, and to displace the likeliest family.
_WITH_LIKELIHOOD, _WITHOUT_LIKELIHOOD, _TO_DISPLACE = 0.5, 1.75, 1.0


@dataclass
class Sequencer:
    """The rows in a cache, the links' families, and the selector of the other edges."""

    cache: ConditionalCdfCache
    response: int
    families: Sequence[str]
    selector: Selector
    labels: Sequence[str] | None  # of the columns, if progress is to be printed

    def run(
        self, objective: Objective, order: Sequence[int] | None, truncation: int
    ) -> list[Link]:
        """Link the columns of `order`, or else the useful ones, the strongest first."""
        cache, weight = self.cache, self.selector.weight
        predictors = [cache.member(k, 0) for k in range(self.response)]
        strength = gaussian_strength(predictors, weight)
        unexplained = standard_scores(predictors, weight)
        links: list[Link] = []
        given, misses = 0, 0
        while (
            len(links) < min(truncation, len(order or predictors))
            and misses < _PATIENCE
        ):
            v = cache.member(self.response, given)
            column = (
                order[len(links)] if order else self._most_promising(unexplained, v)
            )
            if column is None:
                break
            self.selector.attach(
                cache, column, [link.edge.first for link in links], strength
            )
            u = cache.member(column, given)
            objective = objective.along(u)
            copula = self._best_copula(objective, u, v)
            if self.labels:
                print(f"{self.labels[column]}: {copula}", flush=True)
            if copula is INDEPENDENCE and not order:
                unexplained[column], misses = 0.0, misses + 1
                continue
            link = Link(Edge(column, self.response, given), copula)
            cache.links[link.edge.whole] = link
            links.append(link)
            objective = objective.holding(cache.conditional(link, self.response))
            direction = standardise(unexplained[[column]] / np.sqrt(weight), weight)[0]
            unexplained -= np.outer(unexplained @ direction, direction)
            given, misses = given | 1 << column, 0
        return links

    def _most_promising(
        self, unexplained: FloatArray, v: PseudoObservations
    ) -> int | None:
        """Return the column that best explains the response's level, and its top."""
        score = signed.normal_score(v.middle())
        targets = standardise(
            np.array([score, np.maximum(score - 1, 0)]), self.selector.weight
        )
        variance = np.sum(unexplained**2, axis=1)
        if variance.max() <= MIN_NEW_VARIANCE:
            return None
        explained = np.sum((unexplained @ targets.T) ** 2, axis=1) / variance
        return int(
            np.argmax(np.where(variance > MIN_NEW_VARIANCE, explained.round(7), -1))
        )

    def _best_copula(
        self, objective: Objective, u: PseudoObservations, v: PseudoObservations
    ) -> PairCopula:
        """Screen the families by likelihood, and fit a few of them by the loss."""
        dependent = [family for family in self.families if family != "independence"]
        if not dependent:
            return INDEPENDENCE
        weight = self.selector.weight
        fits = rank_families(Pairs(u, v, weight), dependent, "bic")
        steps = [Conditional(Copula(*fit[:3]), 1, u) for fit in fits]
        # A few categories can hardly tell families apart, and are slow to invert.
        rivals = steps[1:] if u.left is None else []
        base = objective.losses([])
        rivals.sort(key=lambda step: objective.change([step], base))
        steps = [
            objective.minimise([step])[0] for step in steps[:1] + rivals[:_CHALLENGERS]
        ]
        losses = [objective.losses([step]) for step in steps]

        best = int(np.argmin([objective.change([step], base) for step in steps]))
        if not _beats(losses[best], losses[0], weight, _TO_DISPLACE):
            best = 0
        price = price_per_parameter("bic", weight) * len(fits[0].parameters)
        margin = (
            _WITH_LIKELIHOOD if fits[0].log_likelihood > price else _WITHOUT_LIKELIHOOD
        )
        if "independence" in self.families and not _beats(
            losses[best], base, weight, margin
        ):
            return INDEPENDENCE
        return steps[best].pair_copula()


def _beats(
    losses: FloatArray, others: FloatArray, weight: FloatArray, margin: float
) -> bool:
    """Tell whether the total loss is lower by `margin` paired standard errors.

    It must also gain one row's loss, which any free parameter does by chance.
    """
    chance = float(weighted_quantile(others, 0.5, weight))
    return is_clearly_less(losses, others, margin, weight, chance)
