from pipeline_lib.outputs.explain import explain
from tests.support.runner import assess


def test_loss_under_sound_zinc_is_put_down_to_the_inside(tmp_path):
    (tmp_path / "pipes.csv").write_text(
        "id,material,diameter,install_date,length\nA,galvanised_steel,50,2022-01-01,30\n"
    )
    assess(tmp_path, as_of="2026-01-01", inputs={"pipes": {"path": "pipes.csv"}})
    said = " ".join(explain(tmp_path / "results", "A").split())
    assert "from the age of 10" in said
    # The median of a lognormal internal_k, with a mean of 0.02 and a COV of 0.5, after four years.
    median = 0.02 / (1 + 0.5**2) ** 0.5 * 4**0.6
    assert f"corrosion from inside take {median:.3f} mm" in said
