"""Synthetic towns whose true break rates are known, and a way to run the forecast stage on them."""

from datetime import date
from pathlib import Path
from tempfile import mkdtemp

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline_lib.common import decimal_year
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.history.records import classify
from pipeline_lib.risk.answers import answers, summary_figures
from pipeline_lib.runtime.cache import Cache
from pipeline_lib.runtime.work import Work
from pipeline_lib.stages.loading import load_hazard

START, AS_OF = date(2000, 1, 1), date(2020, 1, 1)
EAST, NORTH, CRS = 500_000, 5_000_000, "EPSG:32632"
SPACING = 100.0
# Per km-year.
RATES = {"cast_iron": 0.3, "ductile_iron": 0.08, "pvc": 0.02}
# The physical hazard of each block, per km-year at every age.
BLOCKS = {"cast_iron": 0.2, "ductile_iron": 0.05, "pitted": 1.0, "absurd": 5000.0}
# This one grows in proportion to age, and has this hazard at 50.
AGEING = {"ageing": 0.1}


def town(count=2500, seed=0, geometry=True):
    """Lines of 20 to 100 m on a square grid, all laid before the log begins."""
    rng = np.random.default_rng(seed)
    material = rng.choice(list(RATES), count)
    years = rng.integers(1930, 1995, count)
    table = pd.DataFrame(
        {
            "id": [f"P{n}" for n in range(count)],
            "material": material,
            "status": np.where(material == "pvc", "history_only", "assessed"),
            "block_id": material,
            "diameter": rng.choice([100.0, 150.0, 300.0], count),
            "outside_diameter": np.nan,
            "length_m": rng.uniform(20, 100, count),
            "install_date": (years - 1970).astype("datetime64[Y]").astype("datetime64[s]"),
            "date_estimated": False,
            "lining_date": pd.Series(dtype="datetime64[s]"),
            "removal_date": pd.Series(dtype="datetime64[s]"),
            "group": pd.Series(dtype="str"),
            "pressure_zone": pd.Series(dtype="str"),
            "soil_class": "unknown",
            "exposure": "",
        },
        index=range(count),
    )
    if not geometry:
        return table
    x, y = np.array(np.divmod(np.arange(count), round(count**0.5))) * SPACING + [[EAST], [NORTH]]
    ends = np.stack([[x, y + 7], [x + table["length_m"], y + 7]]).transpose(2, 0, 1)
    return gpd.GeoDataFrame(table, geometry=shapely.linestrings(ends), crs=CRS)


def true_rates(segments):
    return segments["material"].map(RATES).to_numpy(float, copy=True)


def break_log(segments, rates, seed=0, start=START, end=AS_OF):
    """Poisson breaks at `rates` per km-year, named by pipe id, none before its pipe was laid."""
    rng = np.random.default_rng([seed, 1])
    years = decimal_year(end) - decimal_year(start)
    counts = rng.poisson(rates * segments["length_m"] / 1000 * years)
    pipe = np.repeat(np.arange(len(segments)), counts)
    days = np.datetime64(start) + rng.integers(0, (end - start).days, len(pipe))
    laid = days >= segments["install_date"].to_numpy()[pipe]
    return records(segments["id"].to_numpy()[pipe[laid]], days[laid])


def records(pipe_ids, dates, **columns):
    """Failure records as the reader returns them."""
    table = pd.DataFrame({"pipe_id": pd.array(pipe_ids, "str")})
    table = table.assign(
        date=np.array(dates, "datetime64[s]"), id=None, cause=None, file="breaks.csv"
    )
    table = table.assign(row=table.index + 2, **columns)
    return table.astype({"id": "str", "cause": "str"})


def run_forecast(
    folder, segments, log, defect_hazards=None, as_of=AS_OF, service="water", **history
):
    """The stage's tables by name, with the answers read from them, and its `summary`.

    Physics is each segment's `block_id`, and the user's own columns start with `user_`.
    """
    config = Config(
        service=service,
        as_of=as_of,
        inputs={"pipes": {"path": "x"}},
        history={"start": START} | history,
    )
    folder.mkdir(parents=True, exist_ok=True)
    path = Path(mkdtemp(dir=folder))
    work = Work(path, cache=(cache := Cache(path, "", "")))
    work.begin("network")
    # Straight into the folder: these stand in for several stages, with fewer columns.
    given, segments = work.out, segments.reset_index(drop=True)
    _write_physics(given, cache, segments, as_of)
    if defect_hazards is not None:
        given.write("defect_hazards", defect_hazards)
    if log is not None:
        table, window = classify(log, segments, config.history, as_of, IssueLog())
        given.write("failures", table)
        given.write_note("window", window and vars(window))
    tables = {}
    for stage in ("back_test", "forecast"):
        out = work.run(config, stage).out
        tables |= {name.rstrip("+"): out.read(name, geometry=True) for name in out.tables()}
    found = answers(load_hazard(work, config), pd.Series(None, segments.index, "str"))
    tables["segments"] = tables["segments"].drop(columns="segment").assign(**found.segments)
    summary = out.read_note("summary") | summary_figures(found)
    return tables | {"network": found.network, "summary": summary}


def _write_physics(given, cache, segments, as_of):
    modelled = segments["status"].isin(["assessed", "beyond_model"])
    pieces = pd.DataFrame(segments.loc[modelled, ["block_id", "length_m"]])
    age = decimal_year(as_of) - decimal_year(segments.loc[modelled, "install_date"])
    pieces = pieces.reset_index(names="segment").assign(
        component="straight", units=lambda p: p["length_m"] / 1000, age=age, start=0.0, end=1.0
    )
    curves = pd.Series(BLOCKS | AGEING, name="hazard").rename_axis("block_id").reset_index()
    given.write("pieces", pieces.assign(usual_block_id=pieces["block_id"]))
    given.write("blocks", curves[["block_id"]])
    curves = curves.merge(pd.DataFrame({"age": range(151), "pf": 0.0}), "cross")
    curves["hazard"] *= np.where(curves["block_id"].isin(AGEING), curves["age"] / 50, 1)
    given.write("block_curves", curves)
    given.write_note("as_built_tasks", {block: block for block in BLOCKS | AGEING})
    for block, curve in curves.groupby("block_id"):
        cumulative = np.r_[0, curve["hazard"].cumsum()]
        cache.put(block, {"cumulative_hazard": cumulative, "pf": 0 * cumulative, "flag": ""})
    yearly = (segments["block_id"].map(BLOCKS) * segments["length_m"] / 1000).where(modelled)
    physical = {"phys_1y": yearly, "pf_1y": yearly}
    given.write(
        "attributes", pd.DataFrame(segments.filter(like="user_")).assign(segment=segments.index)
    )
    given.write("segments", segments.assign(segment=segments.index, reason="", **physical))
