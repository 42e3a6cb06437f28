"""The settings of a design that weighs several complete orders of partly ordered doses."""

from typing import Annotated

from pydantic import Field

from dosefind.designs.base import Design, listed
from dosefind.settings.fields import KeyProblem, Positive
from dosefind.settings.orders import Order, resolve_orders
from dosefind.settings.trial import Level, Trial

MOST_ORDERS = 200


class WeighsOrders(Design):
    takes_partial_order = True

    orders: Annotated[list[list[Level]], Field(min_length=1, max_length=MOST_ORDERS)] | None = None
    """For two drugs or a `dose_order`, the orders to weigh. Each lists every dose, from the least
    toxic to the most. Default: the usual six of a grid."""
    order_prior: list[Positive] | None = None
    """The prior weight of each order. Default: equal ones."""

    def weighed_orders(self, trial: Trial) -> tuple[list[Order], list[float]]:
        """The orders as levels, and their prior probabilities."""
        orders = resolve_orders(trial, self.orders)
        weights = [1.0] * len(orders) if self.order_prior is None else self.order_prior
        if len(weights) != len(orders):
            raise KeyProblem("order_prior", f"needs {len(orders)} weights, one for each order")
        return orders, [weight / sum(weights) for weight in weights]

    def orders_in_words(self, trial: Trial) -> str:
        orders, weights = self.weighed_orders(trial)
        return (
            "these orders of the dose levels, each from the least toxic to the most: "
            f"{'; '.join(labelled(trial, order) for order in orders)}. Their prior weights are "
            f"{listed(weights)}"
        )

    def orders_note(self, trial: Trial) -> tuple[str, list[list[str]]]:
        weighed = enumerate(zip(*self.weighed_orders(trial), strict=True), 1)
        rows = [[str(m), f"{weight:.3g}", labelled(trial, order)] for m, (order, weight) in weighed]
        return "Orders", [["Order", "Prior weight", "Levels, least toxic first"], *rows]


def labelled(trial: Trial, levels: list[int]) -> str:
    return ", ".join(map(trial.label, levels))
