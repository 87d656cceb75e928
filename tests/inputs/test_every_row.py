"""Of every kind of input, each row ends in the results or in data_issues.csv, and they add up."""

import numpy as np
import pandas as pd
import pytest

from pipeline_lib.inputs.kinds import KINDS
from tests.support.reading import ROUGH
from tests.support.runner import assess

COUNT = 24
LINES = [f"LINESTRING ({100 * n} 0, {100 * n + 100} 0)" for n in range(COUNT)]
# Each has a main of its own for a source to feed.
ISLANDS = [f"LINESTRING (0 {500 * n + 500}, 50 {500 * n + 500})" for n in range(COUNT)]
N = np.arange(COUNT)
IDS = [f"R{n}" for n in N]
ON_PIPE = {"pipe_id": [f"P{n}" for n in N]}
AT_PLACE = {"x": 100 * N + 50, "y": 0}
SOUND = {
    "pipes": {"id": IDS, "material": "pvc", "diameter": 100, "length": 10 + N},
    "failures": ON_PIPE | {"id": IDS, "date": [f"{2001 + n}-03-04" for n in N]},
    "soil": AT_PLACE | {"resistivity": 5000 + N},
    "inspections": ON_PIPE | {"date": "2020-05-06", "pit_depth": 1},
    "defects": ON_PIPE | {"id": IDS, "date": "2021-05-06", "depth": 0.5, "length": 20},
    "components": ON_PIPE | {"id": IDS, "type": "valve"},
    "exposures": AT_PLACE | {"id": IDS, "type": "railway", "buffer": 500},
    "pressure_signals": {
        "time": [f"2020-01-01 00:{n:02}" for n in N],
        "pressure": 0.5,
        "zone": "A",
    },
    "pressures": ON_PIPE | {"pressure": 0.5 + N / 10_000},
    "valves": AT_PLACE | {"id": IDS},
    "sources": {"x": 10, "y": 500 * N + 500},
    "customers": ON_PIPE | {"count": 2.0 ** (N % 20)},
}
FAULTS = [
    *("blank", "unreadable", "filtered", "garbled", "copy"),
    *({"pipe_id": "GONE"}, {"x": 900_000}, {"x": 50, "y": -9000}),
    *[{"zone": "nowhere"}] * 3,
    *({"date": "2030-01-01"}, {"date": "1901-01-01"}, {"time": "2030-01-01 00:00"}),
    *({"length": 0}, {"pipe_id": "I0"}, {"pressure": -9999}),
]


def spoiled(kind, random):
    """The kind's table, with one row for each fault that it can have."""
    table = pd.DataFrame(SOUND[kind]).astype(object).assign(state="good", extra=None)
    needed = [name for options in KINDS[kind].needs for name in options if name in table]
    needed += ["x"] * ("x" in table)
    faults = [f for f in FAULTS if isinstance(f, str) or set(f) <= set(table)]
    for row, fault in zip(random.permutation(N[1:]), faults, strict=False):
        if fault in ("blank", "unreadable"):
            table.loc[row, random.choice(needed)] = None if fault == "blank" else "@@"
        elif fault == "copy":
            table.loc[row] = table.loc[0]
        else:
            fault = {"filtered": {"state": "bad"}, "garbled": {"extra": 1}}.get(str(fault), fault)
            table.loc[row, list(fault)] = list(fault.values())
    return table.iloc[random.permutation(COUNT)].reset_index(drop=True)


def counts_in_results(results, tables):
    """For each kind, how many rows left a trace in the answer; never read from the notes."""
    segments, shutoffs = results["segments"], results["shutoffs"]
    own = segments[segments["id"].str.match("R|no-id|@@")]
    signals = results["signals"].set_index("zone").loc["A"]
    values = pd.to_numeric(tables["pressures"]["pressure"], errors="coerce")
    measured = segments.loc[segments["pressure_source"] == "measured", "pressure"].round(6)
    return {
        "pipes": (own["status"] != "not_assessed").sum(),
        "failures": (results["failures"]["status"] == "counted").sum(),
        "soil": results["soil_samples"]["score"].notna().sum(),
        "inspections": (results["inspections"]["status"] == "used").sum(),
        "defects": results["defects"]["pf_1y"].count(),
        "components": (results["fittings"]["source"] == "layer").sum(),
        "exposures": results["exposures"]["id"].notna().sum(),
        "pressure_signals": signals["readings"],
        "pressures": values.round(6).isin(measured).sum(),
        "valves": shutoffs["n_valves"].sum() / 2,
        "sources": segments.loc[segments["id"].str.startswith("I"), "fed"].sum(),
        "customers": shutoffs["customers"].sum(),
    }


@pytest.mark.parametrize("seed", [1, 2])
def test_each_row_is_in_the_results_or_in_the_issues(tmp_path, seed):
    assert set(SOUND) == set(KINDS), "give the new kind some rows here"
    random = np.random.default_rng(seed)
    tables, inputs = {kind: spoiled(kind, random) for kind in KINDS}, {}
    for kind, table in tables.items():
        text = table.to_csv(index=False, lineterminator="\n").replace(",extra\n", "\n", 1)
        (tmp_path / f"{kind}.csv").write_text(text)
        inputs[kind] = {"path": f"{kind}.csv", "crs": "local", "keep": {"state": "good"}}
    mains = pd.DataFrame(
        {"id": [*ON_PIPE["pipe_id"], *(f"I{n}" for n in N)], "wkt": LINES + ISLANDS}
    )
    mains = mains.assign(material=np.repeat(["steel", "pvc"], COUNT), diameter=200)
    mains.assign(install_date=1980, pressure_zone="A").to_csv(tmp_path / "mains.csv", index=False)
    inputs["pipes"] = [{"path": "mains.csv", "crs": "local"}, inputs["pipes"]]
    settings = {"reading": {"max_bad_share": 1}, "history": {"start": "2000-01-01"}}
    results = assess(tmp_path, as_of="2026-01-01", inputs=inputs, **settings, **ROUGH)

    found, issues = counts_in_results(results, tables), results["data_issues"]
    for kind, table in tables.items():
        rows = results["input_rows"].query(f"file == '{kind}.csv'").groupby("outcome")["rows"].sum()
        assert rows["read"] == COUNT == rows["used"] + rows["set aside"]
        noted = issues[issues["file"] == f"{kind}.csv"]
        aside = noted["row"][
            noted["action"].str.match("set aside|left out|ignored|not (used|ass)|listed")
        ]
        rest = table[~np.isin(N + 2, aside.dropna())]
        assert len(rest) == rows["used"], kind
        # Two rows that say the same may both be used, and leave one trace.
        if kind == "customers":
            assert found[kind] == pytest.approx(rest["count"].sum())
        elif kind in ("valves", "sources"):
            assert found[kind] == len(rest.drop_duplicates()), kind
        else:
            assert found[kind] == len(rest), kind
