import numpy as np
import pytest
from PIL import Image

from helpers import film, save_video, standing


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)


@pytest.fixture(scope="session")
def centre():
    return np.array([-40.0, 10.0, 240.0])


@pytest.fixture(scope="session")
def picture(centre):
    """Tag 7 at `centre`."""
    return Image.fromarray(film([[(7, standing(), centre)]])[0])


@pytest.fixture
def photo(picture):
    picture.save("photo.png")
    return "photo.png"


@pytest.fixture(scope="session")
def path_of_tag(centre):
    return [centre + [3 * frame, 0, 0] for frame in range(25)]


@pytest.fixture(scope="session")
def video(tmp_path_factory, path_of_tag):
    """A second of H.264 in which tag 7 follows `path_of_tag`, with a beep from 0.4 to 0.6 s."""
    pictures = film([[(7, standing(0.02 * frame), place)]
                     for frame, place in enumerate(path_of_tag)])
    beep = "aevalsrc='0.5*sin(2*PI*1000*t)*between(t,0.4,0.6)':d=1"
    return save_video(tmp_path_factory.mktemp("media") / "clip.mp4", pictures, "-f", "lavfi",
                      "-i", beep, "-crf", 18, "-preset", "veryfast", "-pix_fmt", "yuv420p")
