import io
import json
import pickle
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import stnr
from stnr.learning import fit

NAMES = ["<script>alert(1)</script>", "α-pinene", "男\x1b[2J", "a & b"]


@pytest.fixture
def report(regression):
    data = stnr.Dataset(*regression, target_names=NAMES, notices=["<b>Θ</b>"])
    return fit(data, alpha=0.05, beta=0.01)


def test_the_leading_patterns_and_their_count_are_those_of_theta(report):
    found, values = report.to_dict(), np.linalg.svd(report.model.theta, compute_uv=False)
    assert found["pattern_count"]["strong"] == len(found["patterns"]) == 2
    shares = sum(each["share"] for each in found["patterns"])
    assert shares == pytest.approx((values[:2] ** 2).sum() / (values**2).sum())
    assert set(found["patterns"][0]["features"]) <= {"x1", "x2", "x3", "x4", "x5"}
    assert "(2 strong" in str(report)


def test_effects_are_of_one_deviation_of_the_raw_feature(regression):
    X, Y = regression[0] * 50, regression[1]
    report = fit(X, Y, alpha=0.01, beta=0.01, scaling="none")
    (strongest,) = report.to_dict(top=1)["targets"][2]["strongest"]
    j = report.model.feature_names.index(strongest["feature"])
    moved = report.model.predict(X + X[:, j].std() * np.eye(12)[j]) - report.model.predict(X)
    assert strongest["effect"] == pytest.approx(moved[0, 2])


def test_a_notebook_gets_tables_and_plots_in_which_names_stay_text(report):
    page = ElementTree.fromstring(report._repr_html_().replace(" open>", ">"))
    assert len(page.findall(".//svg")) == 3
    assert page.find(".//script") is None
    text = "".join(page.itertext())
    for expected in (NAMES[0], NAMES[3], "<b>Θ</b>", f"{report.metrics['r2']:.3f}"):
        assert expected in text


def test_a_report_of_nothing_still_shows(regression):
    report = fit(*regression, alpha=99, beta=99, holdout=0)
    assert "<svg" not in report._repr_html_()
    assert "every coefficient zero" in repr(report)
    json.dumps(report.to_dict(), allow_nan=False)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_printing_survives_a_narrow_encoding(encoding, report, regression, monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    data, problem = stnr.Dataset(*regression, name="Ω"), stnr.Problem(*regression)
    results = problem.solve(0.1, 0.1), stnr.solve_path(*regression, [0.1], [0.1])
    print(report, repr(report), report.model, data, problem, *results, flush=True)
    text = stream.buffer.getvalue().decode(encoding)
    assert "alpha-pinene" in text
    assert "\\" not in text
    assert "\x1b" not in text


def test_a_report_can_be_pickled(report):
    assert str(pickle.loads(pickle.dumps(report))) == str(report)
