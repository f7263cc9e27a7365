"""Whether a figure can be read: legends clear of the axes, and tick labels of each other."""

from itertools import pairwise

from matplotlib.backends.backend_agg import FigureCanvasAgg


def assert_legible(figure):
    FigureCanvasAgg(figure).draw()
    for axes in figure.axes:
        if legend := axes.get_legend():
            box = legend.get_window_extent()
            assert not box.overlaps(axes.bbox)
            assert figure.bbox.padded(1).contains(*box.min)
            assert figure.bbox.padded(1).contains(*box.max)
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            boxes = [text.get_window_extent() for at, text in ticks if low <= at <= high]
            assert not any(one.overlaps(other) for one, other in pairwise(boxes))
    assert figure.axes[-1].get_xlabel().endswith(")")
