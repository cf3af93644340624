"""Three ways to redraw an explorer's figure. explorers.py runs these inside a lecture's kernel."""

from io import BytesIO

import ipywidgets as widgets
import matplotlib.pyplot as plt

from csl_course.display import Explorer, explore, slider

PRESSES = 7


def by_explorer(original: Explorer) -> Explorer:
    return explore(_drawing(original), panels=original._panels, x=slider("x", 0, PRESSES, 0))


def with_no_computation(original: Explorer) -> widgets.VBox:
    """The finished figure is kept, and only rendered again."""
    control, picture = slider("x", 0, PRESSES, 0), widgets.Image(format="png")
    stamp = original._figure.text(0, 0, "")

    def render(_: object) -> None:
        stamp.set_text(control.value)
        original._canvas.print_png(png := BytesIO(), pil_kwargs={"compress_level": 3})
        picture.value = png.getvalue()

    control.observe(render, "value")
    render(None)
    return widgets.VBox([control, picture])


def by_interact(original: Explorer) -> None:
    draw, size = _drawing(original), original._figure.get_size_inches()

    @widgets.interact(x=slider("x", 0, PRESSES, 0))
    def _(x: int) -> None:
        draw(plt.subplots(1, original._panels, figsize=size)[1], x)
        plt.show()


def _drawing(original: Explorer):
    """Its drawing function, with its first control moved x steps towards the further end."""
    name, control = next(iter(original.controls.items()))
    if hasattr(control, "options"):
        settings = [value for _, value in control._options_full]
    else:
        step = control.step * (1 if 2 * control.value < control.min + control.max else -1)
        settings = [control.value + i * step for i in range(PRESSES + 1)]
        settings = [value for value in settings if control.min <= value <= control.max]

    def draw(axes, x: int) -> None:
        original._draw(axes, **original._defaults | {name: settings[x % len(settings)]})
        (axes if original._panels == 1 else axes[0]).figure.text(0, 0, x)  # so that it changes

    return draw
