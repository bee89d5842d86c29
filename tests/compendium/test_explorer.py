import matplotlib.pyplot as plt

from simlib.compendium.explorer import explorer


def test_moving_a_slider_redraws_with_every_sliders_value():
    calls = []

    def draw(**values):
        calls.append(values)
        return plt.subplots()[1]

    _, b, picture = explorer(draw, {"a": (1, 0, 2, 0.5), "b": (5, 0, 9, 1)}, b"first").children
    b.value = 7
    assert calls == [{"a": 1, "b": 7}] and bytes(picture.value).startswith(b"\x89PNG")
