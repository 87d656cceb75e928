"""What `run.json` says about a run's results."""

from typing import Any

import pandas as pd


def totals(segments: pd.DataFrame, network: pd.DataFrame) -> dict[str, Any]:
    critical = segments["critical"].fillna(False).astype(bool)
    next_year = network.iloc[0].astype(object).where(network.iloc[0].notna(), None)
    return {
        "segments": len(segments),
        "length_km": float(segments["length_m"].sum()) / 1000,
        "status": segments["status"].value_counts().to_dict(),
        "physics_1y": next_year["expected_failures"],
        "beyond_model_1y": next_year["expected_failures_beyond_model"],
        "forecast_1y": next_year["breaks"],
        "critical_km": float(segments["length_m"][critical].sum()) / 1000,
        "imprecise": int(segments["imprecise"].sum()),
    }


def changed_inputs(before: dict[str, Any], after: dict[str, Any]) -> list[dict[str, str]]:
    """The files, settings and code that differ between two records."""
    old, new = (
        {(f["input"], f["path"]): f["sha256"] for f in r["inputs"]} for r in (before, after)
    )
    changes = [
        (*key, "added" if key not in old else "removed" if key not in new else "changed")
        for key in sorted({*old, *new})
        if old.get(key) != new.get(key)
    ]
    changes += [("config", key, "changed") for key in _differing(before["config"], after["config"])]
    if before["versions"]["code"] != after["versions"]["code"]:
        changes.append(("software", "pipespan or a library", "changed"))
    return [dict(zip(("input", "item", "change"), change, strict=True)) for change in changes]


def _differing(before: Any, after: Any, key: str = "") -> list[str]:
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return [] if before == after else [key.removeprefix(".")]
    names = sorted({*before, *after})
    return [k for n in names for k in _differing(before.get(n), after.get(n), f"{key}.{n}")]
