"""We read what NumPy writes, and never load its pickles."""
import os
import pickle
import subprocess
import zipfile

import cv2
import numpy as np
import pytest

MATRIX = np.array([[900, 0, 322], [0, 901, 238], [0, 0, 1]])
DISTORTION = np.array([[-0.25, 0.125, 0.0, -0.0625, 1.5]])


def read(path):
    """The matrix and the distortion, or None; and what was said."""
    copy = str(path.with_name("copy.yml"))
    done = subprocess.run([os.environ["CTAG_CAMERA_PROBE"], path, copy], capture_output=True,
                          text=True)
    assert done.returncode in (0, 1)
    if done.returncode:
        return None, done.stderr
    storage = cv2.FileStorage(copy, cv2.FILE_STORAGE_READ)
    return [storage.getNode(name).mat() for name in ("cameraMatrix", "distCoeffs")], done.stderr


def assert_read(path):
    camera, said = read(path)
    assert said == ""
    assert np.array_equal(camera[0], MATRIX) and np.array_equal(camera[1], DISTORTION.T)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("whole, real", [("<f8", "<f8"), (">f4", ">f8"), ("<i8", "<f4"),
                                         (">u2", ">f4")])
def test_types_and_orders(tmp_path, save, order, whole, real):
    save(tmp_path / "c.npz", ret=0.3, mtx=np.array(MATRIX, whole, order=order),
         dist=DISTORTION.astype(real), imgpoints=np.random.default_rng(1).random((40, 54, 2)),
         rvecs=np.array([[1], [2, 3]], object), note="ünïcode", empty=[],
         table=np.zeros(2, [("a", "f4")]))
    assert_read(tmp_path / "c.npz")


def test_arrays_without_names(tmp_path):
    np.savez(tmp_path / "c.npz", MATRIX, DISTORTION)
    assert_read(tmp_path / "c.npz")


@pytest.mark.parametrize("arrays, says", [
    ({"calibration": {"K": MATRIX}}, "calibration holds pickled"),
    ({"K": MATRIX.astype(object)}, "K holds pickled"),
    ({"K": MATRIX, "D": DISTORTION.astype(object)}, "D holds pickled"),
    ({"K": MATRIX.astype(complex)}, "K is an array of a type"),
    ({"K": np.zeros((1000, 1000))}, "K holds too many"),
    ({"K": MATRIX * np.nan}, "not a finite number"),
    ({}, "empty"),
])
def test_refused(tmp_path, arrays, says):
    np.savez_compressed(tmp_path / "c.npz", **arrays)
    camera, said = read(tmp_path / "c.npz")
    assert camera is None and says in said


@pytest.mark.parametrize("protocol", [0, 2, 3, 4, 5])
def test_pickles_are_named(tmp_path, protocol):
    (tmp_path / "c").write_bytes(pickle.dumps({"mtx": MATRIX}, protocol))
    camera, said = read(tmp_path / "c")
    assert camera is None and "pickle" in said and "image_width" in said


def test_another_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("ost.yaml", "K: 1")
    assert "unpack it" in read(tmp_path / "c.zip")[1]
