"""Reading back what several stages need."""

from collections import UserDict
from collections.abc import Mapping

import pandas as pd

from pipeline_lib.config.schema import Config
from pipeline_lib.decisions.replacement import new_pipe, usual_renewal
from pipeline_lib.defects.pressures import is_live
from pipeline_lib.history.covariates import covariates_of
from pipeline_lib.history.forecast import Method
from pipeline_lib.history.published import Published
from pipeline_lib.history.terms import Terms
from pipeline_lib.model.unit import PressureCycles, UnitModel
from pipeline_lib.risk.curves import Curves
from pipeline_lib.risk.hazard import Hazard
from pipeline_lib.risk.physics import Physics
from pipeline_lib.runtime.work import Work

PIECES = ["segment", "block_id", "component", "length_m", "units", "age", "start", "end"]
_DECIDING = [
    *("status", "material", "group", "pf_1y", "pressure", "peak_pressure", "wall_thickness"),
    *("yield_strength", "outside_diameter", "hot_spot"),
]


def load_spectra(work: Work) -> dict[str, PressureCycles]:
    return {zone: PressureCycles(**each) for zone, each in work.note("cycles").items()}


class _Models(UserDict):
    """Each is parsed when it is asked for. Most stages want only a few."""

    def __getitem__(self, key: str) -> UnitModel:
        if isinstance(self.data[key], dict):
            self.data[key] = UnitModel(**self.data[key])
        return self.data[key]


def load_models(work: Work) -> Mapping[str, UnitModel]:
    return _Models(work.note("models"))


def load_curves(work: Work, table: str = "block_curves") -> Curves:
    return Curves.from_table(work.read(table, ["pf", "hazard"]))


def load_planned_curves(work: Work, note: str) -> Curves:
    return Curves.from_results({id_: work.simulated[key] for id_, key in work.note(note).items()})


def load_method(config: Config, work: Work) -> Method:
    settings, covariates = config.history, []
    if settings.covariates:
        length_m = work.read("segments", ["length_m"])["length_m"].to_numpy()
        covariates = covariates_of(work.read("attributes"), settings.covariates, length_m)
    published = Published.read(config.service, settings.rates_path)
    return Method(published, covariates, settings.half_life, settings.ageing)


def load_physics(work: Work) -> Physics:
    curves, planned = load_curves(work), work.get("planned_defects")
    return Physics(
        work.read("segments", _DECIDING),
        work.read("pieces", PIECES),
        work.read("blocks").set_index("block_id").loc[curves.index],
        curves,
        load_models(work),
        work.get("defect_hazards"),
        None if planned is None else planned[is_live(planned)],
    )


def load_usual(work: Work) -> tuple[pd.DataFrame, Curves]:
    """The pieces and curves as they are before each pipe's own readings."""
    pieces = work.read("pieces", [*PIECES, "usual_block_id"])
    curves = load_curves(work, "usual_curves" if work.has("usual_curves") else "block_curves")
    return pieces[PIECES].assign(block_id=pieces["usual_block_id"]), curves


def load_hazard(work: Work, config: Config) -> Hazard:
    segments = work.read("segments", ["length_m", "pf_1y"])
    terms = None if config.hazard.basis == "physics" else Terms.from_tables(work.read)
    return Hazard(
        work.read("pieces", PIECES),
        load_curves(work),
        segments["length_m"].to_numpy(),
        (segments["pf_1y"] if terms is None else terms.segments["basis"]).notna().to_numpy(),
        terms,
        work.get("defect_hazards"),
        load_usual(work) if work.has("usual_curves") else None,
    )


def load_renewal(work: Work, old: Hazard, config: Config) -> Hazard:
    """Of the new pipe that the plans would lay in each segment's place, by its age."""
    segments = work.read("segments", ["material", "diameter", "outside_diameter"])
    results = {block: work.simulated[key] for block, key in work.note("planned_renewal").items()}
    pieces = work.read("renewal_pieces")
    return new_pipe(old, segments, usual_renewal(config), pieces, results).hazard
