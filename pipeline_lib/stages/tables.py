"""The key and the columns of each table that one stage hands to another.

A stage may write more columns than are stated, and those are published too. A table that is only
published needs no entry here: `tables/fields` describes it.
"""

from pipeline_lib.common import HORIZON, HORIZONS


class Table:
    """`key` is the columns that name a row, and `columns` what each stage writes or adds."""

    def __init__(self, key: str, **columns: str) -> None:
        self.key = key.split()
        self.columns = {stage: names.split() for stage, names in columns.items()}


def _by_horizon(pattern: str) -> str:
    return " ".join(pattern.format(years) for years in HORIZONS)


_PIECES = "segment block_id component length_m units age start end"
_NEW_PIECES = "segment block_id component length_m units"
_PHYSICAL_TOTALS = "pf expected_failures expected_failures_beyond_model"
_TASK = "task task_row"
_YEARLY = " ".join(f"h_{n} failures_{n} worst_{n} km_{n}" for n in range(1, HORIZON + 1))

# `segment` numbers the pipes from 0. In `segments`, `attributes` and `observed` it is the index.
TABLES = {
    "segments": Table(
        "segment",
        network="id status reason material diameter outside_diameter length_m install_date age "
        "date_estimated wall_thickness pressure group pressure_zone soil_class assumed file row",
        series=f"status reason {_by_horizon('pf_{}y')} phys_1y phys_5y block_id mode imprecise",
        forecast="n_breaks hot_spot",
        hazard=f"{_by_horizon('p_fail_{}y')} {_by_horizon('breaks_{}y')} rate basis brk_defect",
        limits="target life inspect_by safe_press critical",
        supply="cut_off cut_off_critical fed shutoff_id",
        interruptions="interruptions",
        plans="fail_cost risk_1y risk_5y",
        programme="renew_year renew_job econ_year",
    ),
    "attributes": Table("segment", network=""),
    "pieces": Table("", network=_PIECES, corrosion=f"{_PIECES} usual_block_id"),
    "blocks": Table(
        "block_id",
        network="material component soil_class exposure unit_length",
        corrosion="material component soil_class exposure unit_length erosion_factor task",
        series="method flag converged length_m",
        forecast="n_breaks km_years obs_rate",
        limits="crit_wall crit_pit",
    ),
    "model_links": Table("", network="id first second is_pipe closed line"),
    "model_nodes": Table("id", network="demand is_source point"),
    "model_joins": Table("segment link", network="by"),
    "supply_links": Table("", supply="a b segment start end customers critical"),
    "supply_valves": Table("", supply="a b id closed"),
    "supply_nodes": Table("", supply="customers critical is_source"),
    "failures": Table("", failures="date segment fraction status"),
    "observed": Table("segment", back_test="n_breaks obs_rate hot_spot x y"),
    "inspections": Table("", corrosion="segment status depth"),
    "planned_defects": Table("", defect_plan=f"id segment status safe_pressure {_TASK}"),
    "surveys": Table("", defect_plan="segment date start end unlisted_depth depth_limit"),
    "defects": Table("", defect_risk="segment status pf_1y safe_pressure beyond_model"),
    "defect_hazards": Table("segment", defect_risk=_YEARLY),
    "hazards_left": Table("segment", defect_risk=_YEARLY),
    "block_curves": Table("block_id age", series="pf hazard converged"),
    "usual_curves": Table("block_id age", series="pf hazard"),
    "terms": Table("", forecast="curve km base ground x_cohort x_nearby x_own shape basis"),
    "term_years": Table("curve year", forecast="physics background variance"),
    "term_new_pipe": Table("material size", forecast="curve cohort beside_physics alone"),
    "network": Table("years", series=_PHYSICAL_TOTALS, hazard="p_fail breaks year_lo year_hi"),
    "groups": Table("group years", series=_PHYSICAL_TOTALS, hazard="p_fail breaks"),
    "planned_walls": Table("block_id target", limit_plan="task"),
    "planned_rungs": Table("", limit_plan=f"segment factor {_TASK}"),
    "planned_sweeps": Table("", study_plan=f"id variable value {_TASK}"),
    "scenario_pieces": Table("", scenario_plan=f"scenario {_NEW_PIECES}"),
    "renewal_pieces": Table("", scenario_plan=_NEW_PIECES),
    "scenario_defects": Table("", scenario_plan=f"scenario segment position {_TASK}"),
}
