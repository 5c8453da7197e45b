"""The singular values' bars."""

import numpy as np
from bokeh.document import Document

from stnr.explorer._figures.spectrum import SpectrumFigure


def test_an_update_sends_what_changed_and_ends_as_a_new_figure_would():
    figure, page, sent = SpectrumFigure(), Document(), []
    figure.update(np.array([3.0, 2.0, 0.0]), scale=4)
    page.add_root(figure.plot)
    page.on_change(lambda event: sent.append(set(getattr(event, "cols", ()))))
    figure.update(np.array([3.0, 2.0, 0.0]), scale=4)
    figure.update(np.array([2.5, 2.0, 0.0]), scale=4)
    assert sent == [{"value", "bar"}]
    for values in ([2.5, 0.0, 0.0], [1.0], [4.0, 1.0, 0.1, 0.0]):
        figure.update(np.array(values))
        (fresh := SpectrumFigure()).update(np.array(values))
        shown, expected = (each.plot.select_one({"name": "spectrum"}) for each in (figure, fresh))
        np.testing.assert_equal(dict(shown.data), dict(expected.data))
