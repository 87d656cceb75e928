"""Which pipes each pressure log or stated cycle is for, and whether the two agree."""

from collections.abc import Collection

import pandas as pd

from pipeline_lib.data_issues import IssueLog
from pipeline_lib.model.resolved import signal_of

# Pressure varies with height across a zone, so only a larger factor than this is suspect.
DISAGREEMENT = 1.5


def check_zones(
    segments: pd.DataFrame, zones: Collection[str], logged: pd.DataFrame, log: IssueLog
) -> None:
    if not zones and logged.empty:
        return
    signal = signal_of(segments, zones)
    for zone in sorted(set(zones) - {"", *signal.unique()}):
        rows = logged[logged["zone"] == zone]
        log.add(
            "pressure_signals",
            rows if len(rows) else None,
            column="zone",
            value=zone,
            problem="no pipe has this pressure_zone or group",
            action="set aside; its pressure cycles are not used",
            is_series=True,
        )
    of_pipes = segments["pressure"][segments["status"] == "assessed"].groupby(signal).median()
    for zone, mean in logged["pressure"].groupby(logged["zone"].fillna("")).mean().items():
        if zone in of_pipes and not 1 / DISAGREEMENT < mean / of_pipes[zone] < DISAGREEMENT:
            log.add(
                "pressure_signals",
                None,
                column="pressure",
                value=zone,
                problem=f"the log averages {mean:.3g} MPa, but its pipes have {of_pipes[zone]:.3g}",
                action="only its swings are used, around the pipes' own pressure; correct that "
                "pressure, or inputs.pressure_signals.units.pressure",
            )
