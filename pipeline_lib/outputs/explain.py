"""One segment's or defect's working, in plain words with the numbers filled in."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.ids import match_ids
from pipeline_lib.materials import BRITTLE
from pipeline_lib.outputs.explain_answer import answer_parts
from pipeline_lib.outputs.explain_defect import defect_parts
from pipeline_lib.outputs.report.formats import listed, number, percent, short, whole, words
from pipeline_lib.outputs.verified import read_record, read_table
from pipeline_lib.risk.curves import Curves, at_age

_YEARS = 10
_WIDTH = 100
_MOST_ROWS = 12
_INPUTS = {
    "diameter": "mm, nominal",
    "outside_diameter": "mm",
    "wall_thickness": "mm",
    "pressure": "MPa",
    "yield_strength": "MPa",
    "tensile_strength": "MPa",
    "cover": "m",
}
_PRESSURE_SOURCES = {
    "model": "the hydraulic model's mean, at the higher end",
    "measured": "measured on this pipe",
    "nearby": "from the nearest reading in its zone",
    "zone": "given for its zone",
    "head": "its zone's head less its elevation",
}
_LAWS = {
    "power": "k T^n with k = {k} and n = {n}",
    "linear": "rate T with rate = {rate} mm a year",
    "two_phase": "a T + b (1 - exp(-c T)) with a = {a}, b = {b} and c = {c}",
}


def explain(folder: Path, wanted: str) -> str:
    record = read_record(folder)

    def table(name: str, *where: Any) -> pd.DataFrame:
        if f"{name}.parquet" not in record["files"]:
            return pd.DataFrame()
        return read_table(folder, record, f"{name}.parquet", where or None, geometry=False)

    segments = table("segments")
    row = int(match_ids(pd.Series([wanted], dtype="str"), segments)[0])
    defects = table("defects", ("id", "=", wanted))
    of_defects = [
        _text(defect_parts(defect, table("repairs"), record["config"]))
        for _, defect in defects.iloc[::-1].head(_MOST_ROWS).iterrows()
    ]
    if len(defects) > 1:
        of_defects.insert(0, f"{len(defects):,} defects have this id.")
    if row < 0 and of_defects:
        return "\n\n".join(of_defects)
    if row < 0:
        raise _unknown(wanted, [segments, table("defects")], folder)
    segment, pieces = segments.iloc[row], table("pieces", ("segment", "=", row))
    parts = {"": _heading(segment, segments, record), **answer_parts(segment, record["config"])}
    parts["Inputs"] = _inputs(segment)
    if len(pieces):
        own = ("block_id", "in", pieces["block_id"].unique().tolist())
        blocks, curves = table("blocks", own).set_index("block_id"), table("block_curves", own)
        block = blocks.loc[segment["block_id"]]
        parts |= {
            "Physics: corrosion": _corrosion(
                segment, block, curves, table("inspections", ("segment", "=", row))
            ),
            "Physics: what governs": _governing(segment, table("sensitivity", own)),
            f"Physics: the series sum over {_YEARS} years": _series(
                segment, pieces, blocks, curves, table("defects", ("segment", "=", row))
            ),
        }
    return "\n\n".join([_text(parts), *of_defects])


def _text(parts: dict[str, Iterator[str]]) -> str:
    lines = []
    for title, part in parts.items():
        lines += ["", title] if title else []
        indent = "  " * bool(title)
        for line in part:
            is_table = "\n" in line
            text = line if is_table else fill(line, _WIDTH - len(indent))
            lines += [indent + each for each in text.splitlines()]
    return "\n".join(lines)


def _unknown(wanted: str, tables: list[pd.DataFrame], folder: Path) -> PipespanError:
    ids = pd.concat([each["id"].head(100_000) for each in tables if len(each)]).unique()
    close = get_close_matches(wanted, ids, n=3)
    hint = f"Did you mean {', '.join(close)}?" if close else "Use an id of segments or defects."
    return PipespanError(f"No single segment or defect in {folder} has the id {wanted!r}. {hint}")


def _heading(segment: pd.Series, segments: pd.DataFrame, record: dict[str, Any]) -> Iterator[str]:
    material = words(segment["material"]) if pd.notna(segment["material"]) else "unknown material"
    yield (
        f"Segment {segment['id']}: {short(segment['length_m'])} m of {material}, "
        f"as of {record['config']['as_of']}."
    )
    yield f"Status: {words(segment['status'])}" + (
        f" ({segment['reason']})." if segment["reason"] else "."
    )
    if pd.notna(segment["rank"]):
        yield f"Rank {whole(segment['rank'])} of {whole(segments['rank'].max())}; 1 is the worst."


def _inputs(segment: pd.Series) -> Iterator[str]:
    assumed = segment["assumed"].split(",")
    if pd.notna(segment["age"]):
        source = "estimated from like pipes" if "install_date" in assumed else "from the pipe layer"
        yield (
            f"laid {segment['install_date']:%Y-%m-%d}, so "
            f"{short(segment['age'])} years old: {source}"
        )
    for name, unit in _INPUTS.items():
        if pd.isna(segment[name]) or (name == "yield_strength" and segment["material"] in BRITTLE):
            continue
        source = "assumed from the catalogue" if name in assumed else "from the pipe layer"
        if "diameter" in name:
            source = "from the pipe layer's size"
        if name == "pressure":
            source = _PRESSURE_SOURCES.get(segment.get("pressure_source"), source)
        if name in segment.get("overridden", "").split(","):
            source = "from the config's variables"
        yield f"{words(name)} {short(segment[name])} {unit}: {source}"
        if name == "pressure" and segment.get("peak_pressure", 0) > segment[name]:
            yield f"peak pressure {short(segment['peak_pressure'])} MPa"
    if pd.notna(segment.get("cut_off")):
        fed = pd.notna(segment["fed"]) and segment["fed"]
        source = f"from shut-off {segment['shutoff_id']}" if fed else "assumed: no source feeds it"
        yield f"a repair cuts off {short(segment['cut_off'])} customers: {source}"
    if pd.notna(segment["soil_score"]):
        yield (
            f"soil {segment['soil_class']}, score "
            f"{short(segment['soil_score'])}: from the soil input"
        )
    else:
        yield "soil unknown: no test is near enough"
    if pd.notna(segment["exposure"]) and segment["exposure"]:
        yield f"exposed to: {listed(segment['exposure'])}"
    for name in ("lining_date", "protection_date"):
        if pd.notna(segment[name]):
            yield f"{words(name)} {segment[name]:%Y-%m-%d}: from the pipe layer"


def _corrosion(
    segment: pd.Series, block: pd.Series, curves: pd.DataFrame, readings: pd.DataFrame
) -> Iterator[str]:
    means = {name: short(block[name]) for name in ("k", "n", "rate", "a", "b", "c")}
    start = f"the age of {short(block['delay'])}" if block["delay"] else "installation"
    yield (
        f"In the governing block, {block.name}, the deepest pit of a unit is "
        f"{_LAWS[block['corrosion_law']].format(**means)} on average, in mm "
        f"after T years from {start}."
    )
    yield (
        f"Source: {block['corrosion_source']}. Readings used: {block['n_readings']} here, "
        f"{block['class_readings']} in the soil class, "
        f"{block['material_readings']} of the material."
    )
    if block["external_factor"] != 1:
        yield f"Exposure multiplies that depth by {short(block['external_factor'])}."
    if pd.notna(block["survey_age"]):
        yield f"A survey at the age of {whole(block['survey_age'])} replaces the loss before it."
    curve = curves[curves["block_id"] == block.name]
    low, middle, high = (
        number(np.interp(segment["age"], curve["age"], curve[f"wall_loss_p{share}"]))
        for share in (10, 50, 90)
    )
    yield (
        f"By today that and any corrosion from inside take {middle} mm of the "
        f"{short(block['wall_thickness'])} mm wall ({low} to {high} mm in eight units out of ten)."
    )
    for each in readings.head(_MOST_ROWS).itertuples():
        found = (
            f"{short(each.depth)} mm lost"
            if pd.notna(each.depth)
            else f"{short(each.corrosion_rate)} mm a year"
        )
        yield f"Inspected {each.date:%Y-%m-%d}: {found} ({words(each.status)})."


def _governing(segment: pd.Series, sensitivity: pd.DataFrame) -> Iterator[str]:
    if pd.isna(segment["mode"]):
        yield f"No mode adds anything in the next {_YEARS} years."
        return
    yield (
        f"Most of the next {_YEARS} years' probability comes from the "
        f"mode: {words(segment['mode'])}."
    )
    shares = sensitivity[sensitivity["block_id"] == segment["block_id"]].dropna(subset="share")
    # The factor of safety is against the loads, which play no part in a pit's going through.
    if len(shares) and segment["mode"] not in ("defect", "perforation"):
        age = shares.loc[(shares["age"] - segment["age"]).abs().idxmin(), "age"]
        top = shares[shares["age"] == age].nlargest(4, "share")
        named = ", ".join(
            f"{words(n)} {percent(s)}" for n, s in top[["variable", "share"]].to_numpy()
        )
        yield f"Shares of the scatter in the factor of safety at age {age}: {named}."


def _series(
    segment: pd.Series,
    pieces: pd.DataFrame,
    blocks: pd.DataFrame,
    block_curves: pd.DataFrame,
    defects: pd.DataFrame,
) -> Iterator[str]:
    curves = Curves.from_table(block_curves)
    terms = pieces.groupby(["block_id", "component", "age"], as_index=False)[
        ["length_m", "units"]
    ].sum()
    rows, age = curves.rows(terms["block_id"]), terms["age"].to_numpy()
    step = at_age(curves.within(_YEARS), rows, age)
    shown = terms[["block_id", "component"]].assign(
        soil=terms["block_id"].map(blocks["soil_class"]),
        metres=terms["length_m"].map(short),
        units=terms["units"].map(short),
        **{
            "F(today)": at_age(curves.pf, rows, age),
            f"H(+{_YEARS}) - H": step,
            "adds": step * terms["units"],
        },
    )
    yield (
        "F is the probability that one unit (a joint, or a fitting) has failed since installation, "
        "and H = -ln(1 - F). Each piece adds its units times the growth of H."
    )
    yield shown.sort_values("adds", ascending=False).to_string(
        index=False, float_format="{:.4g}".format
    )
    total = shown["adds"].sum()
    if len(defects) and (count := defects[f"pf_{_YEARS}y"].count()):
        # A defect that is all but certain to fail has more hazard than its probability can show.
        of_defects = -np.log1p(-defects[f"pf_{_YEARS}y"].clip(upper=1 - 1e-16)).sum()
        total += of_defects
        yield f"Its {count:,} listed defects add {of_defects:.4g}."
    yield f"pf_{_YEARS}y = 1 - exp(-{total:.4g}) = {-np.expm1(-total):.4g}"
    yield (
        f"If all its units were fully correlated, pf_{_YEARS}y would be "
        f"{segment[f'pf_lo_{_YEARS}y']:.3g}."
    )
    if segment["imprecise"]:
        yield "One of these curves misses the target sampling error."
