import pytest

from csl_course import ModelError, models, solve_ssl
from csl_course.display import choice, explore, slider, style


def line(ax, slope):
    ax.plot([0, 1], [0, slope])
    ax.set_ylim(0, 5)
    return f"<b>{slope}</b>"


def test_redraws_in_place_and_resets_with_one_drawing():
    calls = []

    def draw(ax, a, b):
        calls.append((a, b))
        line(ax, a + b)

    explorer = explore(draw, a=slider("a", 0, 2, 1), b=choice("b", {"none": 0, "one": 1}))
    image, first = explorer.picture, bytes(explorer.picture.value)
    explorer.controls["a"].value = 2
    explorer.controls["b"].value = 1
    assert explorer.picture is image
    assert bytes(image.value) != first
    explorer.reset()
    assert bytes(image.value) == first
    assert calls == [(1, 0), (2, 0), (2, 1), (1, 0)]


def test_a_setting_with_no_solution_shows_why_and_can_be_left():
    def draw(ax, rho):
        ax.plot(solve_ssl(models.growth(rho=rho)).irf("e").k)

    explorer = explore(draw, rho=slider("ρ", 0.0, 1.5, 0.9))
    explorer.controls["rho"].value = 1.2
    assert explorer.picture.layout.display == "none"
    assert "z is explosive" in explorer.children[-1].value
    explorer.reset()
    assert (explorer.problem, explorer.picture.layout.display) == ("", None)


def test_a_bug_raises_at_first_and_is_shown_later():
    with pytest.raises(ZeroDivisionError):
        explore(lambda ax, x: 1 / x, x=slider("x", 0, 1, 0))
    explorer = explore(lambda ax, x: 1 / x, x=slider("x", 0, 1, 1))
    explorer.controls["x"].value = 0
    assert "ZeroDivisionError" in explorer.problem


def test_keeps_its_own_copy_of_the_notebooks_variables():
    notebook = {"model": "first"}
    exec("def name(): return model\ndef draw(ax, x): return name()", notebook)
    explorer = explore(notebook["draw"], x=slider("x", 0, 1, 0))
    notebook["model"] = "second"
    explorer.controls["x"].value = 1
    assert explorer.caption == "first"


def test_a_caption_stays_text_and_a_still_picture_stands_in():
    explorer = explore(line, slope=slider("slope", 0, 5, 1))
    assert "&lt;b&gt;1" in explorer.children[-1].value
    assert explorer._repr_mimebundle_()["image/png"].startswith(b"\x89PNG")


def test_mistakes_are_explained():
    with pytest.raises(ModelError, match="must be a slider"):
        explore(line, slope=(0, 5))
    with pytest.raises(ModelError, match="outside 0 to 1"):
        slider("x", 0, 1, 2)
    with pytest.raises(ModelError, match="Did you mean 'CSL'"):
        style("csl")
