"""Targets on public data that cannot be redistributed. These skip where it is absent."""

import numpy as np
import pytest

from benchmarks.validation import burst, cities, forecasts, inspections
from benchmarks.validation.velazquez import calibrate, read_digs
from pipeline_lib.cli import main
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.history.calibration import coverage
from pipeline_lib.inputs.read import read_input
from pipeline_lib.model.lookups import built_in
from pipeline_lib.physics.soil_chemistry import shipped_calibration
from tests.support.contradictions import assert_one_story
from tests.support.reading import clean, config_of
from tests.support.runner import assess, assess_real


def assert_physics_near_the_log(results, metals):
    rates = results["material_rates"].dropna(subset="physical_rate").query("km > 1")
    assert (rates["physical_rate"] / rates["observed_rate"]).between(1 / 2, 2).sum() == metals


def test_kitchener(tmp_path, real):
    results = assess_real(tmp_path, "kitchener", real)
    assert_physics_near_the_log(results, metals=2)
    assert cities.beyond_model_share(results) < 0.02
    assert max(cities.critical_shares(results)) < 0.15
    assert_one_story(results)
    tests = results["backtest"].query("subset == 'all' and ranking == 'forecast'").set_index("cut")
    assert (tests.loc["mean", ["top_5", "top_10", "area"]] > [0.295, 0.495, 0.838]).all()
    assert (tests["predicted"] / tests["observed"]).between(0.85, 1.15).all()
    shares = forecasts.top_shares(results)
    assert (shares["predicted"] / shares["observed"]).between(0.85, 1.15).all()
    assert coverage(results["calibration"].query("years == 5")) >= 0.85
    long = results["backtest_long"].iloc[0]
    assert long["predicted_lo"] < long["observed"] < long["predicted_hi"]
    assert long["top_10"] == pytest.approx(0.4, abs=0.03)


def test_montreux(tmp_path, real):
    results = assess_real(tmp_path, "montreux", real, documents=True)
    assert len(results["segments"]) == 4224 - 412
    assert_physics_near_the_log(results, metals=3)
    assert cities.beyond_model_share(results) < 0.02
    assert max(cities.critical_shares(results)) < 0.15
    assert_one_story(results)
    assert (
        results["failures"]["cause"].str.contains("arrachée")
        <= (results["failures"]["status"] != "counted")
    ).all()
    assert len(results["backtest"])


@pytest.mark.xdist_group("ili")
def test_the_vendors_pressures(real):
    misses = burst.vendor_misses(real)
    assert [len(each) for each in misses.values()] == [1137, 501]
    assert all((each.abs() < 0.005).all() for each in misses.values())


@pytest.mark.xdist_group("ili")
def test_the_vendors_erf_and_the_two_anomalies_over_80_percent(real):
    assert np.abs(burst.erf_misses(real).to_numpy()).max() < 0.01
    ours, listing = burst.assessed(real)
    deep = ours.loc[listing.index[listing["Depth [%]"] > 80]]
    assert list(deep["criterion"]) == ["deeper than 80% of the wall"] * 2
    assert (deep["due"] == deep["date"]).all()


def test_the_examples_of_b31g_1991(real):
    assert list(burst.standard_misses(real)) == pytest.approx([0] * 12, abs=1)


def test_the_shipped_fits_are_those_of_the_data(real):
    shipped = built_in("model_error").set_index("formula")
    np.testing.assert_allclose(
        burst.model_errors(real).loc[shipped.index], shipped[["mean", "sd", "tests"]], atol=1e-3
    )
    np.testing.assert_allclose(
        calibrate(read_digs(real)).slope, shipped_calibration().slope, rtol=1e-4
    )


def test_the_velazquez_pits(real):
    error, inside = inspections.cross_validated(real)
    assert error <= 0.55
    assert 0.85 <= inside <= 0.95


@pytest.mark.parametrize(
    ("kind", "name", "source", "rows"),
    [
        ("pressure_signals", "pressure_10hz.csv", {"columns": {"pressure": "pre1"}}, 6000),
        (
            "inspections",
            "velazquez_pits.csv",
            {
                "columns": {"pit_depth": "MaxPitDepth"},
                "constants": {"date": "2008-01-01", "pipe_id": "13"},
            },
            250,
        ),
        (
            "soil",
            "soil_resistivity_za.csv",
            {
                "crs": "EPSG:4326",
                "columns": {"x": "x (longi - E_W)", "y": "y (lati - N-S)", "resistivity": "rho_1"},
                "units": {"resistivity": "ohm-m"},
            },
            60,
        ),
    ],
)
def test_other_files_load_unedited(tmp_path, real, kind, name, source, rows):
    clean().to_csv(tmp_path / "pipes.csv", index=False)
    config = config_of(
        pipes={"path": tmp_path / "pipes.csv"}, **{kind: {"path": real / name, **source}}
    )
    assert len(read_input(kind, config, IssueLog())) == pytest.approx(rows, rel=0.1 * (rows > 999))


def test_loose_ends_in_feet(tmp_path, real):
    source = {
        "units": {"diameter": "m"},
        "constants": {"material": "cast_iron", "install_date": 1960},
    }
    pipes = {"path": str(real / "ky4_loose_ends.geojson"), "columns": {"id": "name"}, **source}
    results = assess(tmp_path, inputs={"pipes": pipes}, fittings={"join_distance": 5})
    assert len(results["segments"]) == 1156
    assert (results["fittings"]["type"] == "tee").sum() > 100


@pytest.mark.parametrize(
    ("files", "metal_km"),
    [(["montreux.gpkg"], (45, 62)), (["kitchener_mains.csv", "kitchener_breaks.csv"], (480, 490))],
)
def test_init_needs_no_edit(tmp_path, real, files, metal_km):
    assert (
        main(["init", *(str(real / name) for name in files), "-o", str(tmp_path / "my.yaml")]) == 0
    )
    results = assess(
        tmp_path,
        tmp_path / "my.yaml",
        outputs={"limits": False},
        simulation={"target_error": 0.3, "hazard_error": 1},
    )
    assert metal_km[0] < results["network"]["assessed_km"][0] < metal_km[1]
    assert results["run"]["forecast"]["basis"] == "history"
