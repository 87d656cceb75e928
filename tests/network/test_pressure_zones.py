import pandas as pd
import pytest

from pipeline_lib.config.load import load_config
from pipeline_lib.runtime.work import Work
from tests.support import by_hand
from tests.support.runner import assess, write_config


def test_static_modes_see_the_peak_of_the_cycles(tmp_path):
    settings = by_hand.network(tmp_path, [60])
    variables = settings["model"]["variables"] | {"pressure": {"dist": "fixed"}}
    settings["model"] = settings["model"] | {"variables": variables}
    cycles = {"cycles": [{"amplitude": 1, "per_year": 10}]}
    swinging = assess(tmp_path / "swinging", **settings, fatigue=cycles)["segments"]
    by_hand.network(tmp_path, [60], pressure=by_hand.PRESSURE + 1)
    steady = assess(tmp_path / "steady", **settings)["segments"]
    assert swinging["pf_10y"][0] == pytest.approx(steady["pf_10y"][0])


def test_a_log_that_fits_no_pipe_is_reported(tmp_path):
    settings = by_hand.network(tmp_path, [60])
    times = pd.date_range("2025-01-01", periods=200, freq="min")
    log = pd.DataFrame({"time": times, "pressure": [4.5, 4.6] * 100})
    pd.concat([log, log.assign(zone="Z9")]).to_csv(tmp_path / "log.csv", index=False)
    settings["inputs"]["pressure_signals"] = {"path": "log.csv"}
    config = load_config([write_config(tmp_path, settings)])
    problems = set(Work(tmp_path / "work").run(config, "network").issues()["problem"])
    assert "no pipe has this pressure_zone or group" in problems
    assert "the log averages 4.55 MPa, but its pipes have 2" in problems
