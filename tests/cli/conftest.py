import numpy as np
import pandas as pd
import pytest

from stnr.cli import main


@pytest.fixture
def stnr_command(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and give its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def plants(tmp_path):
    """plants.csv: an identifier, a nominal feature, missing values, and the labels tall and red."""
    rng = np.random.default_rng(0)
    sun, rain, noise = rng.normal(size=(3, 120)).round(3)
    soil = rng.choice(["clay", "sand", "peat"], 120)
    table = pd.DataFrame({"id": [f"p{i}" for i in range(120)], "sun": 1000 * sun, "rain": rain})
    table = table.assign(noise=noise, soil=soil, tall=1 * (sun > 0.3), red=1 * (soil == "peat"))
    table.loc[::11, "rain"] = np.nan
    table.to_csv(tmp_path / "plants.csv", index=False)
    return table
