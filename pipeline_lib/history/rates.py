"""Observed counts and rates for each segment, block and material."""

import numpy as np
import pandas as pd

from pipeline_lib.common import Array, decimal_year
from pipeline_lib.history.published import UNKNOWN_MATERIAL
from pipeline_lib.history.window import Window


def logged_km_years(segments: pd.DataFrame, window: Window) -> Array:
    """A pipe with no install date is taken to have been there throughout."""
    laid = np.where(segments["date_estimated"], np.nan, decimal_year(segments["install_date"]))
    years = np.maximum(window.end - np.fmax(laid, window.start), 0)
    return np.where(segments["status"] == "not_assessed", 0, years * segments["length_m"] / 1000)


def segment_rates(segments: pd.DataFrame, breaks: pd.DataFrame, km_years: Array) -> pd.DataFrame:
    counts = pd.Series(np.bincount(breaks["segment"], minlength=len(segments)))
    return pd.DataFrame(
        {
            "n_breaks": counts.astype("Int32").mask(segments["status"] == "not_assessed"),
            "obs_rate": _per(counts, pd.Series(km_years)),
        }
    )


def block_rates(
    pieces: pd.DataFrame, length_m: Array, breaks: pd.DataFrame, km_years: Array
) -> pd.DataFrame:
    """A break goes to the straight piece where it lies, or else to all of them by length."""
    straight = pieces[pieces["component"] == "straight"].reset_index(drop=True)
    segment = straight["segment"].to_numpy(int)
    share = straight["length_m"].to_numpy() / length_m[segment]
    pairs = breaks[["segment", "fraction"]].merge(
        straight[["segment", "start", "end"]].reset_index(names="piece"), on="segment"
    )
    along, piece = pairs["fraction"].clip(upper=1 - 1e-9), pairs["piece"].to_numpy()
    weight = np.where(
        along.isna(), share[piece], (pairs["start"] <= along) & (along < pairs["end"])
    )
    table = pd.DataFrame(
        {
            "block_id": straight["block_id"],
            "n_breaks": np.bincount(piece, weight, len(straight)).astype(float),
            "km_years": km_years[segment] * share,
        }
    )
    table = table.groupby("block_id", as_index=False).sum()
    return table.assign(obs_rate=_per(table["n_breaks"], table["km_years"]))


def material_rates(segments: pd.DataFrame, km_years: Array) -> pd.DataFrame:
    """Observed and physical rates side by side. `segments` has `n_breaks`."""
    km, assessed = segments["length_m"] / 1000, segments["status"] == "assessed"
    table = pd.DataFrame(
        {
            "material": segments["material"].fillna(UNKNOWN_MATERIAL),
            "km": km,
            "km_years": km_years,
            "breaks": segments["n_breaks"],
            "assessed_km": km.where(assessed),
            "physical": segments["phys_1y"].where(assessed),
        }
    )
    sums = table[segments["status"] != "not_assessed"].groupby("material").sum(min_count=1)
    rates = sums[["km", "km_years", "breaks"]].assign(
        observed_rate=_per(sums["breaks"].astype(float), sums["km_years"]),
        physical_rate=sums["physical"] / sums["assessed_km"],
    )
    return rates.sort_values("km", ascending=False).reset_index()


def with_forecast_rates(
    materials: pd.DataFrame, material: pd.Series, breaks: Array
) -> pd.DataFrame:
    """Adds to `material_rates`, from each segment's `material` and its `breaks` next year."""
    sums = pd.Series(breaks).groupby(material.fillna(UNKNOWN_MATERIAL).to_numpy()).sum(min_count=1)
    return materials.assign(forecast_rate=materials["material"].map(sums) / materials["km"])


def yearly_breaks(pipes: pd.DataFrame, records: pd.DataFrame, window: Window) -> pd.DataFrame:
    """By calendar year of the log. `pipes` is a `pipe_table`, and `records` have a `time`."""
    years = np.arange(int(window.start), int(np.ceil(window.end)))
    laid, km = pipes["laid"].to_numpy(), pipes["km"].to_numpy() * pipes["removed"].isna().to_numpy()
    counts = {
        name: np.histogram(records["time"][records["status"] == status], [*years, years[-1] + 1])[0]
        for name, status in (("breaks", "counted"), ("retired", "retired"))
    }
    return pd.DataFrame(
        {
            "year": years,
            "years": np.minimum(years + 1, window.end) - np.maximum(years, window.start),
            **counts,
            "km": [km[~(laid > year + 0.5)].sum() for year in years],
        }
    )


def _per(counts: pd.Series, km_years: pd.Series) -> pd.Series:
    return counts / km_years.where(km_years > 0)
