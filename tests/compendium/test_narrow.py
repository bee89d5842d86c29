import matplotlib.pyplot as plt
import pytest

from simlib.compendium import figures


def test_a_grid_is_stacked_and_each_panel_keeps_its_labels(tmp_path):
    figure, axes = plt.subplots(2, 2, sharex=True, sharey="row", layout="constrained")
    axes[0, 0].errorbar([1, 2], [1, 2], 0.1, marker="o", label="a series")
    axes[0, 0].legend()
    axes[0, 0].set_ylabel("power")
    axes[1, 0].set(xlabel="cases", ylabel="bias")
    axes[1, 1].set_xlabel("items")

    figures.save_for_a_phone(figure, tmp_path / "grid.png")

    assert (tmp_path / "narrow/grid.png").exists()
    labels = [(ax.get_xlabel(), ax.get_ylabel()) for ax in axes.flat]
    assert labels == [("cases", "power"), ("items", "power"), ("cases", "bias"), ("items", "bias")]
    boxes = [ax.get_position() for ax in axes.flat]
    assert all(upper.y0 > lower.y1 for upper, lower in zip(boxes, boxes[1:]))
    assert [text.get_text() for text in figure.legends[0].texts] == ["a series"]


@pytest.mark.parametrize("add", [lambda ax: ax.twinx(), lambda ax: ax.figure.add_axes((0, 0, 0.2, 0.2))])
def test_a_layout_that_stacking_would_spoil_gets_no_narrow_form(add, tmp_path):
    figure, ax = plt.subplots(layout="constrained")
    add(ax)
    figures.save_for_a_phone(figure, tmp_path / "other.png")
    assert list(tmp_path.iterdir()) == []
