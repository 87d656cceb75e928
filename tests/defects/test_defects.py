import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pipeline_lib.defects.kilometre import worst_kilometre
from pipeline_lib.defects.model import PressureChange
from pipeline_lib.defects.tasks import collect, plan_tasks
from pipeline_lib.physics.burst import FORMULAS
from tests.support.by_hand import lognormal
from tests.support.defect_runs import config_of, run_rows, run_stages, yanez_defect
from tests.support.runner import EXAMPLES, assess

PSI, INCH = 0.00689476, 25.4


@pytest.mark.parametrize(
    ("inches", "b31g", "modified"),
    [((0.10, 7.5, 30, 0.438), 1526.5, 1624.7), ((0.30, 30, 24, 0.432), 629.2, 1012.9)],
)
def test_b31g(inches, b31g, modified):
    found = [
        FORMULAS[n].pressure(*np.multiply(inches, INCH), 52000 * PSI) / PSI
        for n in ("b31g", "mb31g")
    ]
    assert found == pytest.approx([b31g, modified], rel=1e-4)


def test_dnv_and_pcorrc():
    found = [FORMULAS[n].pressure(13.4, 203.2, 812.8, 19.1, 530.9) for n in ("dnv", "pcorrc")]
    assert found == pytest.approx([15.866, 16.468], rel=1e-4)


@pytest.mark.parametrize("method", ["tail", "monte_carlo", "form"])
def test_each_method_finds_the_true_probability(method):
    found = yanez_defect(method, 30, yield_cov=0.067)
    assert found["method"][0] == method or found["flag"][0]
    assert found["by_year"][[29, 39]] == pytest.approx([1.33e-2, 0.167], rel=0.1)
    assert found["fp_p05"][0] < 8.917 < found["fp_p95"][0]


def test_a_short_pit_leaks_as_the_closed_form_says_and_does_not_burst(tmp_path):
    variables = {
        "depth": {"sd": 0.5},
        "depth_rate": {"dist": "normal", "mean": 0.1, "sd": 0.02},
        "wall_thickness": {"dist": "fixed"},
        "model_error": 1,
    }
    found = run_rows(
        tmp_path, [{"length": 10}], [{"pressure": 1}], variables=variables
    ).defects.iloc[0]
    for years in (20, 50):
        expected = stats.norm.sf(8, 3 + 0.1 * years, np.hypot(0.5, 0.02 * years))
        assert found[f"leak_{years}y"] == pytest.approx(expected, rel=0.1)
        assert found[f"burst_{years}y"] < 1e-3 * expected


@pytest.mark.parametrize(
    ("formula", "pressure", "exact"),
    [
        ("mb31g", {"dist": "uniform", "cov": 0.1}, stats.uniform(10 - 3**0.5, 2 * 3**0.5)),
        ("pcorrc", {"dist": "lognormal", "cov": 0.1}, lognormal(10, 0.1)),
        ("dnv", {"dist": "randint", "params": {"low": 8, "high": 13}}, stats.randint(8, 13)),
    ],
)
def test_a_burst_matches_quadrature_under_any_pressure(tmp_path, formula, pressure, exact):
    certain = ("wall_thickness", "length", "yield_strength", "tensile_strength")
    variables = {name: {"dist": "fixed"} for name in certain}
    variables |= {"depth": {"sd": 0.6}, "depth_rate": 0.1, "length_rate": 0, "model_error": 1}
    pipe = {"pressure": 10, "yield_strength": 423, "tensile_strength": 423}
    settings = {"formula": formula, "variables": variables | {"pressure": pressure}}
    found = run_rows(tmp_path, [{}], [pipe], leak_depth=1, **settings).defects.iloc[0]
    depth = np.linspace(0, 7, 7001)
    today, *later = (
        exact.sf(FORMULAS[formula].pressure(depth + 0.1 * years, 200, 600, 10, 423))
        @ stats.norm.pdf(depth, 3, 0.6)
        / 1000
        for years in (0, 10, 20)
    )
    expected = (np.array(later) - today) / (1 - today)
    assert found[["pf_10y", "pf_20y"]].tolist() == pytest.approx(expected, rel=0.06)


def test_what_becomes_of_each_row(tmp_path):
    rows = [
        {"id": "lead", "chainage": 10, "depth": 4},
        {"id": "near", "chainage": 10.25},
        {"id": "fixed", "chainage": 200, "repaired": "yes"},
        {"id": "old", "chainage": 500, "depth": 7, "length": 20, "date": "2015-01-01"},
        {"id": "lost", "pipe_id": "Z"},
        {"id": "deep", "chainage": 500, "depth": 8.3, "length": 20},
        {"id": "weld", "chainage": 0, "type": "Girth weld", "depth": None, "length": None},
    ]
    found = run_rows(tmp_path, [{"type": "metal loss"} | row for row in rows]).defects.set_index(
        "id"
    )
    assert list(found["status"]) == [
        "assessed",
        "clustered",
        "repaired",
        "superseded",
        "not_assessed",
        "assessed",
    ]
    assert found.loc["lead", "assessed_length"] > 200
    assert found.loc["deep", "out_of_range"] == "b31g,mb31g,ahammed,pcorrc"
    assert list(found["pf_5y"].notna()) == list(found["status"].isin(["assessed", "clustered"]))


@pytest.mark.parametrize(("depth", "length"), [(7, 20), (4.5, 120)], ids=["leaks", "bursts"])
def test_joining_a_cluster_never_lowers_the_probability(tmp_path, depth, length):
    def hazards(gap):
        rows = [{"chainage": n * gap, "depth": depth, "length": length} for n in range(8)]
        run = run_rows(tmp_path, rows)
        assert run.defects["cluster"].notna().all() == (gap < 1)
        return run.hazards[["h_1", "h_5", "h_20"]].to_numpy()

    assert (hazards(length / 1000 + 0.15) > 0.98 * hazards(2)).all()


def test_b31g_allows_no_more_than_the_design_pressure(tmp_path):
    pipe = {"outside_diameter": 508, "wall_thickness": 9.53, "yield_strength": 241.3}
    found = run_rows(tmp_path, [{"depth": 1.5, "length": 30}], [pipe], formula="b31g").defects
    design = 2 * 241.3 * 9.53 * 0.72 / 508
    assert found.loc[0, ["safe_pressure", "erf"]].tolist() == pytest.approx([design, 5 / design])
    assert 0.72 * found["p_b31g"][0] == pytest.approx(7.11, abs=0.01)


def test_the_safe_pressure_follows_the_design_factor(tmp_path):
    found = run_rows(tmp_path, [{}], design_factor=0.5, method="mean_value").defects
    assert found["safe_pressure"][0] == pytest.approx(0.5 * found["p_mb31g"][0])


def test_the_worst_kilometre_is_that_of_a_search_by_hand():
    rng = np.random.default_rng(1)
    segment, position = rng.integers(0, 4, 80), rng.integers(0, 60, 80) * 100.0
    position[:5] = np.nan
    values = rng.lognormal(-6, 3, (80, 3))
    expected = [
        np.max(
            [
                values[(segment == own) & ~((position < at) | (position >= at + 1000))].sum(axis=0)
                for at in range(0, 6000, 100)
            ],
            axis=0,
        )
        for own in range(4)
    ]
    found = worst_kilometre(pd.DataFrame({"segment": segment, "position": position}), values)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def beside_an_unsurveyed_twin(folder, listing, readings=None):
    """The listed pipe's pf_5y over its twin's, and the results."""
    (folder / "pipes.csv").write_text(
        "id,material,outside_diameter,wall_thickness,pressure,install_date,length\n"
        "seen,steel,300,7,2,1960,600\ntwin,steel,300,7,2,1960,600\n"
    )
    (folder / "ili.csv").write_text("pipe_id,date,type,depth,length,surveyed\n" + listing)
    inputs = {"pipes": {"path": "pipes.csv"}, "defects": {"path": "ili.csv"}}
    if readings:
        (folder / "digs.csv").write_text("pipe_id,date,pit_depth\n" + readings)
        inputs["inspections"] = {"path": "digs.csv"}
    results = assess(folder, as_of="2026-01-01", inputs=inputs)
    seen, twin = results["segments"]["pf_5y"]
    return seen / twin, results


def test_a_survey_replaces_the_assumed_past_loss_and_says_so(tmp_path):
    ratio, results = beside_an_unsurveyed_twin(tmp_path, "seen,2025-01-01,corrosion,1,30,\n")
    assert 0 < ratio < 1e-3
    assert results["data_issues"]["action"].str.contains("constants.surveyed: false").any()


@pytest.mark.parametrize(
    ("listing", "readings"),
    [
        ("seen,2025-01-01,corrosion,1,30,no\n", None),
        ("seen,2025-01-01,dent,1,30,\n", None),
        ("seen,2025-01-01,corrosion,1,30,\n", "seen,2024-01-01,5\n"),
    ],
    ids=["a lone finding", "no metal loss", "a deeper pit was dug up"],
)
def test_what_is_no_survey_erases_no_corrosion(tmp_path, listing, readings):
    assert beside_an_unsurveyed_twin(tmp_path, listing, readings)[0] >= 1


def test_a_finding_a_month_later_supersedes_nothing(tmp_path):
    rows = [{"date": "2025-03-01", "chainage": 100}, {"date": "2025-04-01", "chainage": 900}]
    assert list(run_rows(tmp_path, rows).defects["status"]) == ["assessed", "assessed"]


@pytest.mark.parametrize("factor", [0.4, 0.8, 1.5])
def test_a_change_of_pressure_agrees_with_plain_sampling(tmp_path, factor):
    sizes = [(3.5, 20, 1), (4.7, 20, 1), (4.7, 200, 1), (3.5, 200, 5), (3, 400, 6)]
    rows = [
        {"chainage": 50 * n, "depth": d, "length": size, "pressure": p}
        for n, (d, size, p) in enumerate(sizes)
    ]
    run = run_rows(tmp_path, rows, [{"outside_diameter": 300, "wall_thickness": 6}])

    def pf(method):
        settings = run.config.defects.model_copy(update={"method": method, "samples": 200_000})
        config = run.config.model_copy(update={"defects": settings})
        planned, tasks = plan_tasks(run.plan, config, PressureChange(2.5, factor))
        hazard = collect(planned, {task.key: task.run() for task in tasks})["hazard"]
        return -np.expm1(-hazard[:, [4, 19, 49]])

    np.testing.assert_allclose(pf("tail"), pf("monte_carlo"), rtol=0.1, atol=2e-4)


def test_surge_loads_a_defect_as_that_much_steady_pressure_would(tmp_path):
    def defect(pressure, listed=None, **settings):
        rows, pipes = [{"depth": 4, "length": 300, "pressure": listed}], [{"pressure": pressure}]
        fixed = {"variables": {"pressure": {"dist": "fixed"}}}
        config = config_of(tmp_path, rows, pipes, defects=fixed, **settings)
        return run_stages(config, tmp_path).defects.iloc[0]

    surging = {"fatigue": {"cycles": [{"amplitude": 2, "per_year": 10}]}}
    steady = defect(6)["burst_5y"]
    assert steady > 10 * defect(4)["burst_5y"]
    for found in (defect(4, **surging), defect(4, 5, **surging), defect(3, 6, **surging)):
        assert found["burst_5y"] == pytest.approx(steady, rel=1e-4)


def test_form_hands_a_defect_that_is_nearly_through_to_sampling(tmp_path):
    found = run_rows(tmp_path, [{"depth": 7.9, "length": 20}], method="form").defects.iloc[0]
    assert found["method"] == "tail"
    assert found["flag"]


def test_no_mode_and_no_defect_is_no_result(tmp_path):
    (tmp_path / "pipes.csv").write_text(
        "id,material,outside_diameter,wall_thickness,pressure,install_date,length\n"
        "line,steel,600,10,5,1996,12\nbare,steel,600,3,9,1996,12\n"
    )
    results = assess(tmp_path, EXAMPLES / "burst.yaml", inputs={"pipes": {"path": "pipes.csv"}})
    bare = results["segments"].iloc[1]
    assert bare["status"] == "history_only"
    assert bare[["pf_50y", "safe_press", "breaks_5y", "rank"]].isna().all()
