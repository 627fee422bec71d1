import tracemalloc

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from dhwproof import InputError, solve
from dhwproof.examples import load_example_scene
from dhwproof.imaging.images import Images, image, tilt_series
from dhwproof.model import Condition, Dislocation
from dhwproof.report.drawing.micrograph import draw_micrograph, scale_bar_length
from tests.solvers.smooth.ivp_columns import column_solver

SCENE = load_example_scene("dislocation").replace(field_of_view=[[-30, 30], [-10, 10]], pixels=3)
PROBLEM = SCENE.conditions[0].problem


def with_problem(**changes):
    return SCENE.replace(conditions=[Condition(PROBLEM.replace(**changes), (2, 2, 0))])


def test_rows_run_along_y_and_columns_along_x():
    found = image(SCENE.replace(pixels=[3, 2]), tolerance=1e-6)
    intensities = np.abs(column_solver(PROBLEM)(20.0, -5.0, 1e-9)) ** 2
    assert found.bright_field.shape == (1, 2, 3)
    for picture, beam in ((found.bright_field, (0, 0, 0)), (found.dark_field, (2, 2, 0))):
        assert picture[0, 0, 2] == pytest.approx(intensities[PROBLEM.index(beam)], abs=1e-6)
    assert found.error_estimate.max() <= 1e-6


@pytest.mark.parametrize(("burgers", "visible"), [([0.28, -0.28, 0], False), ([0.28, 0, 0], True)])
def test_a_screw_is_invisible_when_g_dot_b_is_zero(burgers, visible):
    found = image(with_problem(displacement=Dislocation(burgers, [0, 3, 100])), tolerance=1e-6)
    perfect = abs(solve(PROBLEM.replace(displacement=None)).amplitude((0, 0, 0))[0]) ** 2
    contrast = np.abs(found.bright_field - perfect).max()
    assert contrast > 0.01 if visible else contrast < 1e-11


def test_a_tilt_series_of_a_perfect_crystal_is_the_two_beam_rocking_curve():
    potential = {(2, 2, 0): 6, (-2, -2, 0): 6}
    scene = with_problem(displacement=None, beams=[(0, 0, 0), (2, 2, 0)], potential=potential)
    angles = np.array([-1.5, 0, 0.4, 2])
    series = tilt_series(scene, angles)
    s, coupling = np.sqrt(8) / 0.56503 * angles / 1000, 6 / 398.727
    beat = np.hypot(s, coupling)
    expected = (coupling / beat * np.sin(np.pi * 235 * beat)) ** 2
    assert series.dark_field[:, 0, 0] == pytest.approx(expected, abs=2e-4)
    assert [each.excitation_error for each in series.scene.conditions] == pytest.approx(s, rel=1e-4)


def test_memory_does_not_grow_with_the_image_and_progress_is_reported():
    thin = with_problem(thickness=4).replace(field_of_view=[[0, 9], [0, 9]])
    thin = thin.replace(conditions=thin.conditions * 2)
    peaks, reports = [], []
    for pixels in (128, 256):
        tracemalloc.start()
        found = image(thin.replace(pixels=pixels), progress=lambda *done: reports.append(done))
        peaks.append(tracemalloc.get_traced_memory()[1] - 3 * found.bright_field.nbytes)
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
    assert reports[-2:] == [(2**17 - 2**14, 2**17), (2**17, 2**17)]


def test_the_scale_bar_is_as_long_as_it_says():
    axes = draw_micrograph(image(SCENE)).axes[0]
    assert "10 nm" in [text.get_text() for text in axes.texts]
    assert np.ptp(axes.lines[0].get_xdata()) * np.ptp(axes.get_xlim()) == pytest.approx(10)
    assert [scale_bar_length(width) for width in (1, 80, 2000)] == pytest.approx([0.2, 20, 500])


def test_a_feature_off_the_centre_is_drawn_at_its_place():
    scene = SCENE.replace(pixels=[5, 4])
    bright, dark = np.zeros((2, 1, 4, 5))
    bright[0, 1, 3] = dark[0, 2, 1] = 1
    canvas = FigureCanvasAgg(draw_micrograph(Images(scene, bright, dark, 0 * dark)))
    canvas.draw()
    grey = np.asarray(canvas.buffer_rgba())[..., 0]  # the first row is the top one
    for axes, picture in zip(canvas.figure.axes, (bright[0], dark[0]), strict=True):
        left, bottom, width, height = axes.get_window_extent().bounds
        # x runs to the right and y upwards. The scale bar and g lie outside these pixels.
        for row, column in np.ndindex(2, 3):
            x, y = left + width * (column + 1.5) / 5, bottom + height * (row + 1.5) / 4
            assert grey[len(grey) - round(y), round(x)] == 255 * picture[row + 1, column + 1]
        assert (axes.get_xlim(), axes.get_ylim()) == ((-30, 30), (-10, 10))


@pytest.mark.parametrize("tolerance", [0, 1, float("nan")])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        image(SCENE, tolerance=tolerance)


def test_a_large_tilt_is_refused():
    with pytest.raises(InputError, match="past the limit of 100"):
        tilt_series(SCENE, [0, 500])
