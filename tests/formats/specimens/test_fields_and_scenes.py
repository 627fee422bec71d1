from fractions import Fraction

import pytest

from dhwproof import InputError, Layer, load_example, load_problem, save_problem
from dhwproof.examples import example_text
from dhwproof.formats.specimens.scene_file import load_scene
from dhwproof.model import Dislocation, Inclusion, PlanarFault, SampledField

FIELDS = [
    Dislocation(["1/3", 0, 0], [0, 1, 2]),
    Dislocation(["0.1", 0, 0], [0, 1, 2], [0, 1, 0], "0.25"),
    Dislocation([1, 1, 0], [0, 1, 2], [0, 1, 0]),
    Inclusion([0, 0, "10/7"], 3, "0.0100000000000000000000001"),
    PlanarFault([0, 0, 5], [1, 1, 1], ["1/3", 0, 0]),
    SampledField([[0, 0, 0], ["1/3", "0.1", 0]]),
]


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("displacement", [FIELDS[0], FIELDS])
def test_fields_are_written_and_read_exactly(tmp_path, suffix, displacement):
    problem = load_example("gaas").replace(displacement=displacement, layers=[Layer(5, [1, 0])])
    save_problem(problem, tmp_path / f"problem.{suffix}")
    assert load_problem(tmp_path / f"problem.{suffix}") == problem


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[0.1, 0]", "field 1: expected a table whose key 'type'"),
        ('{type = "skrew"}', "did you mean screw"),
        ('{type = "screw", burgers = [1, 0, 0]}', "'point' is missing"),
        ('{type = "screw", burgers = [0, 0, 0], point = [0, 0, 0]}', "burgers: cannot be zero"),
        ('{type = "screw", burgers = [1, 0], point = [0, 0]}', "needs 3 components"),
        ('{type = "screw", burgers = [1, 0, 0], point = [0, 0, 0], poisson = 1}', "Poisson"),
        (
            '{type = "edge", burgers = [1, 1, 0], point = [0, 0, 0], direction = [1, 0, 0]}',
            "perpen",
        ),
        ('{type = "inclusion", centre = [0, 0, 0], radius = 0, strain = 1}', "radius: must be"),
        ('{type = "table", samples = [[0, 0, 0], [0, 1, 0]]}', "row 2: z must increase"),
        ('{type = "table", samples = [[0, 0, 0], [1, 1]]}', "row 2: expected z and"),
    ],
)
def test_a_bad_field_is_named(tmp_path, table, message):
    path = tmp_path / "bad.toml"
    path.write_text(f"{example_text('gaas-g1')}\ndisplacement = {table}\n")
    with pytest.raises(InputError, match=f"bad.toml: displacement: .*{message}"):
        load_problem(path)


def edited_scene(tmp_path, old, new):
    text = example_text("quantum-dot")
    assert old in text
    path = tmp_path / "scene.toml"
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return path


def test_conditions_share_the_keys_at_the_top_and_pixels_are_square(tmp_path):
    scene = load_scene(edited_scene(tmp_path, "[[-40, 40], [-40, 40]]", "[[0, 64], [-8, 8]]"))
    first, second = scene.conditions
    assert (first.name, second.name) == ("g = (0 4 0)", "g = (0 0 4)")
    assert first.problem.displacement == Inclusion([0, 0, 75], 6, Fraction(46, 1000))
    assert second.problem.displacement == first.problem.displacement
    assert scene.pixels == (256, 64)
    assert (scene.x[0], scene.y[-1]) == (0.125, 7.875)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pixels = 256", "pixels = 100000", "the limit is 16,777,216"),
        ("pixels = 256", "pixels = [2.5, 3]", "pixels: expected a positive whole number"),
        ("pixels = 256", "pixel = 256", "did you mean pixels"),
        ("[[-40, 40], [-40, 40]]", "[[40, -40], [-40, 40]]", "field_of_view: .*increasing"),
        ("thickness = 150", "thickness = [10, 20]", "one positive thickness"),
        ("dark_field = [0, 4, 0]", "", "condition 1: the key 'dark_field' is missing"),
        ("dark_field = [0, 0, 4]", "dark_field = [0, 4, 0]", "condition 2: dark_field: beam"),
        ("dark_field = [0, 4, 0]", "dark_field = [0, 0, 0]", "must be a diffracted beam"),
    ],
)
def test_a_bad_scene_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"scene.toml: .*{message}"):
        load_scene(edited_scene(tmp_path, old, new))


def test_a_scene_is_not_taken_for_a_problem(tmp_path):
    with pytest.raises(InputError, match="this is a scene"):
        load_problem(edited_scene(tmp_path, "pixels = 256", ""))
