"""Pressures and isolation on public networks, through the workflow's own stages."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import yaml

from benchmarks.validation.markdown import table
from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.inputs.read import read_input, read_pipes
from pipeline_lib.network.hydraulics.pressures import measured_pressures
from pipeline_lib.network.placing import place
from pipeline_lib.runtime.work import Work
from pipeline_lib.shapes import decoded
from tests.support.runner import EXAMPLES

TITLE = "Pressures and isolation"
NEEDS_REAL_DATA = True
# The highest and lowest pressure [MPa] over both ends and all steps, as WNTR 1.5.0 gives them.
REFERENCE = {
    "Net3": {
        **{"60": (0.6457, 0.0), "101": (0.4354, -0.0065), "123": (0.5203, 0.4593)},
        **{"247": (0.4143, 0.3912), "329": (0.9154, 0.4419)},
    },
    "ky4": {
        **{"P-1": (0.5076, 0.4216), "P-10": (0.4173, 0.4131), "P-100": (0.5391, 0.5295)},
        **{"P-500": (0.4890, 0.3868), "P-1000": (0.4107, 0.3350)},
    },
}
_UNKNOWN = {"material": "cast_iron", "install_date": 1960}


def _tables(settings: dict[str, Any], *names: str) -> list[pd.DataFrame]:
    with TemporaryDirectory() as folder:
        work = Work(Path(folder)).run(Config(**settings), "network", "supply")
        return [work.read(name) for name in names]


def pressures(real: Path, name: str) -> pd.DataFrame:
    """The reference pipes: `high` and `low`, and ours as `peak_pressure` and `least_pressure`."""
    inputs = {"pipes": {"path": str(real / f"{name}.inp"), "constants": _UNKNOWN}}
    segments, links = _tables({"inputs": inputs}, "segments", "model_links")
    wanted = pd.DataFrame.from_dict(REFERENCE[name], "index", columns=["high", "low"])
    peak, least = segments.set_index("id")["peak_pressure"], links.set_index("id")["least_pressure"]
    return wanted.join(peak).join(least)


def joined_by_place(real: Path) -> tuple[float, float]:
    """The shares of ky4's lines that join without their ids, and that join their own pipe alone."""
    layer = gpd.read_file(real / "ky4_loose_ends.geojson")
    with TemporaryDirectory() as folder:
        path = Path(folder, "lines.gpkg")
        layer[["diameter", "geometry"]].assign(id="line " + layer["name"]).to_file(path)
        inputs = {
            "pipes": {"path": str(path), "units": {"diameter": "m"}, "constants": _UNKNOWN},
            "hydraulic_model": {"path": str(real / "ky4.inp"), "crs": "EPSG:3547"},
        }
        joins, links = _tables({"inputs": inputs}, "model_joins", "model_links")
    own = links["id"].to_numpy()[joins["link"]] == layer["name"].to_numpy()[joins["segment"]]
    right = pd.Series(own).groupby(joins["segment"]).all()
    return len(right) / len(layer), right.sum() / len(layer)


def ky4_shutoffs(real: Path) -> pd.DataFrame:
    """With a valve near the start of every third pipe, and a customer at each junction."""
    inputs: dict[str, Any] = {
        "pipes": {"path": str(real / "ky4.inp"), "crs": "EPSG:3547", "constants": _UNKNOWN}
    }
    links, nodes = _tables({"inputs": inputs}, "model_links", "model_nodes")
    valved, junctions = links[links["is_pipe"]].iloc[::3], nodes[~nodes["is_source"]]
    places = {
        "valves": shapely.line_interpolate_point(
            shapely.from_wkb(valved["line"].to_numpy()), 0.1, normalized=True
        ),
        "customers": shapely.from_wkb(junctions["point"].to_numpy()),
    }
    with TemporaryDirectory() as folder:
        for kind, points in places.items():
            inputs[kind] = {"path": str(Path(folder, f"{kind}.gpkg"))}
            layer = gpd.GeoDataFrame({"id": range(len(points))}, geometry=points, crs="EPSG:3547")
            layer.to_file(inputs[kind]["path"])
        return _tables({"inputs": inputs}, "shutoffs")[0]


def montreux_settings(real: Path) -> dict[str, Any]:
    text = (EXAMPLES / "montreux.yaml").read_text(encoding="utf-8")
    return yaml.safe_load(text.replace("../../../shared/real", real.as_posix()))


def montreux(real: Path) -> list[pd.DataFrame]:
    """The segments in service, and the shut-offs."""
    segments, shutoffs = _tables(montreux_settings(real), "segments", "shutoffs")
    return [segments[segments["status"] != "not_assessed"], shutoffs]


def hydrant_errors(real: Path, folds: int = 10) -> pd.DataFrame:
    """ln(pressure / reading) of each hydrant's pipe, with a tenth of the hydrants left out."""
    config, log = Config(**montreux_settings(real)), IssueLog()
    pipes = decoded(read_pipes(config, log)[0])
    hydrants = read_input("pressures", config, log, crs=pipes.crs)
    segment = place(hydrants, pipes, 25)["segment"].to_numpy()
    fold, ours = np.arange(len(hydrants)) % folds, np.full(len(hydrants), np.nan)
    for out in (fold == each for each in range(folds)):
        found = measured_pressures(pipes, hydrants[~out], config.hydraulics.reach, log)
        ours[out] = found["nearby"]["pressure"].reindex(segment[out])
    both = pd.DataFrame({"nearby": ours, "default": config.catalogue.pressure}).dropna()
    return np.log(both.div(hydrants["pressure"][both.index], axis=0))


def section(real: Path) -> str:
    rows = [
        (name, pipe, *(f"{value:.4f}" for value in row))
        for name in REFERENCE
        for pipe, *row in pressures(real, name)[
            ["high", "peak_pressure", "low", "least_pressure"]
        ].itertuples()
    ]
    joined, right = joined_by_place(real)
    ky4, (segments, shutoffs), errors = ky4_shutoffs(real), montreux(real), hydrant_errors(real)
    km, fed = segments["length_m"] / 1000, shutoffs[shutoffs["fed"]]
    read = segments["pressure_source"] == "nearby"
    return "\n\n".join(
        [
            "Pressures in MPa, with each model as the pipe layer. Net3 is the US EPA's and ky4 the "
            "University of Kentucky's. The references agree with WNTR 1.5.0; the target is 0.5%.",
            table(["Model", "Pipe", "Highest", "Ours", "Lowest", "Ours"], rows),
            f"Without ids, {joined:.1%} of ky4's lines, whose ends do not meet, join the "
            f"model by place (target 99%), and {right:.1%} join their own pipe and no other.",
            "Isolation on ky4, with a valve near the start of every third pipe and a "
            "customer at each junction. The reference's shut-offs are WNTR's, and its losses are "
            "by brute force. The tests also compare with brute force on seeded random towns.",
            table(
                ["", "Shut-offs", "With loss downstream", "Worst loss", "Sum of losses"],
                [
                    ("Reference", "220", "65", "270", "1,567"),
                    (
                        "Ours",
                        f"{len(ky4)}",
                        f"{(ky4['cut_off'] > ky4['customers']).sum()}",
                        f"{ky4['cut_off'].max():,.0f}",
                        f"{ky4['cut_off'].sum():,.0f}",
                    ),
                ],
            ),
            f"In Montreux (the QWAT sample), {fed['customers'].sum():,.0f} of 1,484 subscribers "
            f"are fed (target 1,275), in {len(shutoffs):,} shut-offs; the worst cuts off "
            f"{fed['cut_off'].max():.0f}. No source in the sample reaches "
            f"{km[~segments['fed'].fillna(False)].sum():.1f} of {km.sum():.1f} km. Hydrant "
            f"readings replace the default pressure on {km[read].sum() / km.sum():.0%} of the "
            f"length, with a median of {segments.loc[read, 'pressure'].median():.2f} MPa. With "
            f"{len(errors)} hydrants left out a tenth at a time, the error of ln pressure is "
            f"{errors['nearby'].mean():+.2f} ± {errors['nearby'].std():.2f}, against "
            f"{errors['default'].mean():+.2f} ± {errors['default'].std():.2f} for the default. The "
            "layer has no heights to correct a reading by.",
        ]
    )
