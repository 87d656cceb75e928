"""Risk, and what to renew first."""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array
from pipeline_lib.config.plans import Plans
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.decisions.ranking import in_order, places
from pipeline_lib.errors import PipespanError
from pipeline_lib.risk.hazard import Hazard

# With no budget, the list covers this share of the network: a year's work on a 100-year cycle.
USUAL_SHARE = 0.01
# Round-off must not keep out work that fits a budget exactly.
SLACK = 1 + 1e-9
# A renewal that avoids less than this share of a pipe's failures avoids none.
NEGLIGIBLE = 1e-6


def risks(segments: pd.DataFrame, settings: Plans) -> pd.DataFrame:
    """`fail_cost`, `risk_1y` and `risk_5y`; null where no consequence is given."""
    cost = segments["consequence"].fillna(by_diameter(segments, settings.consequence))
    if settings.customer_cost or settings.critical_cost:
        if "cut_off" not in segments:
            raise PipespanError(
                "plans.customer_cost and plans.critical_cost need to know who is cut off. "
                "Give inputs.valves and inputs.sources, or remove them."
            )
        repair = cost if cost.notna().any() else 0
        cost = repair + settings.customer_cost * segments["cut_off"]
        cost += settings.critical_cost * segments["cut_off_critical"]
    return pd.DataFrame(
        {"fail_cost": cost, **{f"risk_{h}y": cost * segments[f"breaks_{h}y"] for h in (1, 5)}}
    )


def by_diameter(segments: pd.DataFrame, table: dict[float, float]) -> pd.Series:
    """Linear between the table's sizes and level beyond them; NaN without a table or a size."""
    size = segments["diameter"].fillna(segments["outside_diameter"])
    if not table:
        return size * np.nan
    sizes, values = zip(*sorted(table.items()), strict=True)
    return pd.Series(np.interp(size, sizes, values), segments.index).where(size.notna())


def failure_weights(segments: pd.DataFrame) -> pd.Series:
    """What a failure counts for: its cost, the mean cost where it has none, or 1 if none has."""
    cost = segments["fail_cost"]
    return cost.fillna(_length_mean(cost, segments["length_m"], otherwise=1))


def cost_per_metre(segments: pd.DataFrame, settings: Plans) -> pd.Series:
    """Of renewal. Pipe without a size takes the highest; all are NaN without `renewal_cost`."""
    highest = max(settings.renewal_cost.values(), default=np.nan)
    return by_diameter(segments, settings.renewal_cost).fillna(highest)


def is_doubtful(segments: pd.DataFrame) -> pd.Series:
    """A number from beyond the model ranks a pipe, but promises nothing."""
    return (segments["status"] == "beyond_model") & (segments["basis"] != "history")


def renewal_list(
    segments: pd.DataFrame, new: Hazard, settings: Plans, log: IssueLog
) -> pd.DataFrame:
    """The segments that avoid most risk for their cost or length, as far as the budgets go."""
    length, breaks = segments["length_m"], segments["breaks_5y"]
    avoided = breaks - sum(new.breaks(age) for age in range(5))
    # Setting up a site costs the same however little pipe is laid.
    job = length.clip(lower=settings.shortest_job)
    cost = job * cost_per_metre(segments, settings)
    _log_gaps(segments, settings, log)

    spending = _spending(settings, length, cost, length[breaks.notna()].sum())
    merit = avoided * failure_weights(segments) / (cost if settings.budget else job)
    order = in_order(segments["id"], places(merit))
    order = order[(avoided > NEGLIGIBLE * breaks).to_numpy()[order]]
    segment = afford(order, [(price.to_numpy(), budget) for price, budget in spending])

    table = segments[["id", "material", "status", "length_m"]].assign(
        cost=cost, failures_avoided=avoided.mask(is_doubtful(segments))
    )
    table = table.assign(risk_avoided=table["failures_avoided"] * segments["fail_cost"]).iloc[
        segment
    ]
    table.insert(0, "order", np.arange(len(table)) + 1)
    return table.assign(
        total_km=table["length_m"].cumsum() / 1000,
        total_cost=table["cost"].cumsum(),
        total_avoided=table["failures_avoided"].fillna(0).cumsum(),
        segment=segment,
    )


def _spending(
    settings: Plans, length: pd.Series, cost: pd.Series, whole_length: float
) -> list[tuple[pd.Series, float]]:
    """Each budget with every segment's draw on it; money first."""
    spending = [] if settings.budget is None else [(cost, settings.budget)]
    if settings.budget_km is not None:
        spending.append((length, 1000 * settings.budget_km))
    return spending or [(length, USUAL_SHARE * whole_length)]


def afford(order: Array, spending: list[tuple[Array, float]]) -> Array:
    """Goes down `order`, taking each segment that every budget can still pay for."""
    prices = np.column_stack([price for price, _ in spending])
    left = np.array([budget for _, budget in spending]) * SLACK
    taken = [order[:0]]
    while (order := order[(prices[order] <= left).all(axis=1)]).size:
        spent = np.cumsum(prices[order], axis=0)
        count = (spent <= left).all(axis=1).sum()
        taken.append(order[:count])
        left, order = left - spent[count - 1], order[count:]
    return np.concatenate(taken)


def _length_mean(values: pd.Series, length: pd.Series, otherwise: float) -> float:
    known = values.notna() & (length > 0)
    return float(np.average(values[known], weights=length[known])) if known.any() else otherwise


def _log_gaps(segments: pd.DataFrame, settings: Plans, log: IssueLog) -> None:
    forecast = segments["breaks_5y"].notna()
    if segments["fail_cost"].notna().any():
        log.add(
            "pipes",
            segments.loc[forecast & segments["fail_cost"].isna(), ["file", "row"]],
            column="consequence",
            problem="no consequence, though other pipes have one",
            action="risk left empty; ranked for renewal at the mean consequence",
        )
    if settings.renewal_cost:
        per_metre = by_diameter(segments, settings.renewal_cost)
        log.add(
            "pipes",
            segments.loc[forecast & per_metre.isna(), ["file", "row"]],
            column="diameter",
            problem="no diameter to price a renewal by",
            action="priced at the highest plans.renewal_cost",
        )
