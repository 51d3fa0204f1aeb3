from itertools import pairwise

import numpy as np
import pytest
from matplotlib.font_manager import FontProperties, fontManager, get_font
from matplotlib.transforms import Affine2D

from sweep.report.figures.labels import wrapped
from sweep.report.figures.style import new_axes, render, styled
from sweep.report.page.inline import lay_out


def upright_box(label):
    """Return a label's box in a frame that is turned with it."""
    angle, anchor = label.get_rotation(), label.get_transform().transform(label.get_position())
    label.set_rotation(0)
    box = label.get_window_extent()
    label.set_rotation(angle)
    return box.translated(*(Affine2D().rotate_deg(-angle).transform(anchor) - anchor))


@pytest.mark.parametrize(("count", "words"), [(2, 8), (3, 3), (6, 8), (12, 2), (12, 8)])
def test_long_tick_labels_stay_apart_and_leave_room_for_the_plot(count, words):
    with styled():
        axes = new_axes("Scenario", "Served")
        axes.set_xticks(range(count), [wrapped(f"{'harbour ' * words}{n}") for n in range(count)])
        axes.set_xlim(-0.5, count - 0.5)
        lay_out(axes.figure)
        boxes = [upright_box(label) for label in axes.get_xticklabels()]
    assert len(boxes) == count
    assert not any(first.overlaps(second) for first, second in pairwise(boxes))
    assert axes.get_position().height * axes.figure.get_figheight() > 1.2


@pytest.mark.parametrize("ends", [(0, 100), (0.1, 0.3)])
def test_numbers_stay_level(ends):
    with styled():
        axes = new_axes("Noise", "Saved energy, mJ")
        axes.plot(ends, [1000, 3500])
        lay_out(axes.figure)
        assert not np.any([label.get_rotation() for label in axes.get_xticklabels()])


@pytest.mark.parametrize("letter", ["\N{SCRIPT SMALL G}", "中"])
def test_a_letter_comes_from_an_installed_font_that_has_it(letter, capsys):
    def has_it(font):
        return "Last Resort" not in font.family_name and font.get_char_index(ord(letter))

    if not any(has_it(get_font(each.fname)) for each in fontManager.ttflist):
        pytest.skip("no installed font has this letter")
    with styled():
        axes = new_axes(f"Load {letter}")
        assert render(axes.figure, "pdf")
        families = axes.xaxis.label.get_fontfamily()
    assert any(has_it(get_font(fontManager.findfont(FontProperties(family=[f])))) for f in families)
    assert capsys.readouterr().err == ""


def test_letters_that_no_font_has_give_one_warning_with_the_way_out(capsys, recwarn):
    name = "city \N{TANGUT COMPONENT-001}\N{TANGUT COMPONENT-002}"
    if any("Tangut" in each.name for each in fontManager.ttflist):
        pytest.skip("an installed font has these letters")
    with styled():
        for kind in ("png", "pdf"):
            render(new_axes(name).figure, kind, dpi=30)
    said = capsys.readouterr().err
    assert said.count("warning") == said.count(name) == 1
    assert "Install" in said
    assert "--label" in said
    assert not recwarn.list
