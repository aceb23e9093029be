from gui.analyses.eyeblink.paper import figures


def test_every_panel_has_data_and_a_labelled_axis():
    every = figures()
    drawn = {name: every[name] for name in ("5-populations", "6-conservation", "7-levels")}
    assert [len(figure.axes) for figure in drawn.values()] == [6, 3, 3]
    assert all(axes.has_data() and axes.get_ylabel() for figure in drawn.values() for axes in figure.axes)
