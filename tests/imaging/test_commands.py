import io

import numpy as np
import pytest
from matplotlib.image import imread, imsave

from dhwproof import InputError
from dhwproof.examples import copy_example, example_text, find_scene
from dhwproof.formats.io.image_files import write_arrays, write_png
from dhwproof.imaging.images import image


def test_image_writes_a_picture_and_the_arrays(run_cli, tmp_path):
    text = example_text("dislocation").replace("An inclined", r"$\\nonsense{$ 転位")
    (tmp_path / "my scene.toml").write_text(text, encoding="utf-8")
    done = run_cli("image", "my scene.toml", "-o", "out.png", "--pixels", 5)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (0, "", 1)
    assert "not proved" in done.stderr
    assert imread(tmp_path / "out.png").shape[1] > 500
    expected = image(find_scene("dislocation").replace(pixels=5))
    with np.load(tmp_path / "out.npz") as arrays:
        assert np.array_equal(arrays["dark_field"], expected.dark_field)
        assert arrays["x"].tolist() == [-240, -120, 0, 120, 240]


@pytest.mark.slow
def test_image_reports_the_worst_of_a_certified_sample(run_cli, tmp_path):
    done = run_cli("image", "dislocation", "-o", "out.png", "--pixels", 4, "--certify", 3)
    with np.load(tmp_path / "out.npz") as arrays:
        proved, x, y = arrays["certified_error"], arrays["x"], arrays["y"]
    _, row, column = np.unravel_index(np.nanargmax(proved), proved.shape)
    assert "Certified 3 of" in done.stderr and "Warning" not in done.stderr
    assert f"x = {x[column]:g} nm, y = {y[row]:g} nm" in done.stderr
    assert 1 <= float(done.stderr.split("within ")[1].split()[0]) / np.nanmax(proved) <= 1.1


@pytest.mark.slow
def test_tilt_writes_every_condition_at_every_angle(run_cli, tmp_path):
    options = ["--from", -1, "--to", 1, "--steps", 3, "--pixels", 8, "--jobs", 2]
    done = run_cli("tilt", "stacking-fault", "-o", "out.png", "--arrays", "data.npz", *options)
    assert done.returncode == 0
    with np.load(tmp_path / "data.npz") as arrays:
        assert arrays["bright_field"].shape == (6, 8, 8)
        assert arrays["names"][3] == "g = (-2 -2 0), -1 mrad"


def test_someone_elses_file_is_kept_and_nothing_is_written(run_cli, tmp_path):
    np.savez(tmp_path / "out.npz", mine=[1])
    done = run_cli("image", "dislocation", "-o", "out.png")
    assert done.returncode == 2
    assert "out.npz: exists" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["out.npz"]


def test_outputs_are_replaced_only_while_unchanged(tmp_path):
    picture = io.BytesIO()
    imsave(picture, np.eye(3), format="png")
    for name, write, content in (
        ("a.png", write_png, picture.getvalue()),
        ("a.npz", write_arrays, {"values": np.eye(3)}),
    ):
        path = tmp_path / name
        write(path, content)
        write(path, content)
        edited = bytearray(path.read_bytes())
        edited[60] ^= 1
        path.write_bytes(edited)
        with pytest.raises(InputError, match="not an unchanged dhwproof output"):
            write(path, content)


def test_a_scene_is_a_file_or_a_shipped_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_example("quantum-dot", "dislocation")
    assert find_scene("dislocation") == find_scene("quantum-dot")
    with pytest.raises(InputError, match="did you mean stacking-fault"):
        find_scene("stacking_fault")
    with pytest.raises(InputError, match=r"missing\.toml: no such file"):
        find_scene("missing.toml")
