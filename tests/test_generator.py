import pandas as pd

from data.generate import DEMO, generate


def test_the_generator_still_makes_the_demo(tmp_path):
    generate(tmp_path)
    tables = sorted(DEMO.rglob("*.csv"))
    assert len(tables) == 10
    for file in tables:
        made = pd.read_csv(tmp_path / file.relative_to(DEMO))
        pd.testing.assert_frame_equal(made, pd.read_csv(file), rtol=1e-4)
