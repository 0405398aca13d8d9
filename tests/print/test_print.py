"""`cylindertag print` and `model`, checked by rasterising the pages and measuring them."""
import json
import os
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

DPI = 200
MM = 25.4 / DPI
CROSS_RATIOS = np.array([1.47, 1.54, 1.61, 1.68])
GAP_CENTRES = 0.5 + np.r_[-1 * np.ones(4), np.ones(4)] * np.sqrt(
    0.36 - 0.2 * np.r_[CROSS_RATIOS, CROSS_RATIOS[::-1]])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words, *more, status=0):
    done = subprocess.run([os.environ["CTAG_COMMAND"], *words.split(), *more],
                          capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def rasterise(name):
    if name.endswith(".pdf"):
        subprocess.check_call(["pdftoppm", "-r", str(DPI), "-gray", "-png", name, "page"])
    elif name.endswith(".svg"):
        subprocess.check_call(f"rsvg-convert -d {DPI} -p {DPI} -o page.png {name}".split())
    else:
        os.rename(name, "page.png")
    return sorted(map(str, Path().glob("page*.png")))


def detect(pages, *flags):
    """Each tag's ID and its corners in millimetres, by column."""
    lines = run("detect --no-tracking", *pages, *flags).stdout.splitlines()
    return [(tag["id"], np.array([column["corners"] for column in
                                  sorted(tag["columns"], key=lambda c: c["index"])]) * MM)
            for line in lines for tag in json.loads(line)["tags"]]


def read_model(path):
    numbers = np.array(Path(path).read_text().split(), float)
    tags = numbers[2:].reshape(int(numbers[0]), -1)
    return {int(tag[0]): tag[7:].reshape(-1, 8, 4)[..., 1:] for tag in tags}


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def text_of(pdf):
    return subprocess.check_output(["pdftotext", pdf, "-"], text=True)


def find_ruler(page):
    """The width and height of the longest of the narrow things on a page."""
    sizes = cv2.connectedComponentsWithStats(np.uint8(page < 200))[2][1:, 2:4] * MM
    return max(sizes[(sizes.min(axis=1) > 2) & (sizes.min(axis=1) < 4.5)], key=max)


@pytest.mark.parametrize("name", ["tag.pdf", "tag.svg", "tag.png"])
@pytest.mark.parametrize("paper, size", [("a4", (210, 297)), ("letter", (215.9, 279.4))])
def test_true_size(name, paper, size):
    run(f"print --id 5 --diameter 30 --paper {paper} --dpi {DPI} -o {name}")
    pages = rasterise(name)
    [(found, corners)] = detect(pages)
    bar = np.pi * 30 / 18
    assert found == 5 and len(corners) == 12
    assert length(corners[11, 0] - corners[0, 0]) == pytest.approx(11 * 1.5 * bar, abs=0.1)
    assert length(corners[:, 5] - corners[:, 0]) == pytest.approx(15 * bar, abs=0.15)
    assert length(corners[:, 1] - corners[:, 0]) == pytest.approx(bar, abs=0.15)

    page = np.array(Image.open(pages[0]).convert("L"))
    assert np.array(page.shape[::-1]) * MM == pytest.approx(size, abs=2 * MM)
    ink = np.argwhere(page < 200) * MM
    assert ink.min() > 6.35 and (ink.max(axis=0) < np.array(size[::-1]) - 6.35).all()
    assert find_ruler(page)[1] == pytest.approx(100.15, abs=0.3)


@pytest.mark.parametrize("flags, along", [
    ("--diameter 30", True), ("--diameter 60", True), ("--id 0-8 --diameter 30", True),
    ("--diameter 30 --tag-height 60 --paper 130x120", False)])
def test_the_ruler_is_advised_when_it_runs_along_the_bars(flags, along):
    said = run(f"print {flags} -o tag.pdf").stderr
    page = rasterise("tag.pdf")[0]
    corners = detect([page])[0][1]
    ruler = find_ruler(cv2.imread(page, cv2.IMREAD_GRAYSCALE))
    assert ruler.max() == pytest.approx(100.15, abs=0.3)
    assert (ruler.argmax() == np.abs(corners[0, 5] - corners[0, 0]).argmax()) == along
    assert ("--ruler 99.8" in said) == ("--ruler MM" in text_of("tag.pdf")) == along


# Printed mats depend on these: the first column's top left and the last column's bottom right.
MAT = np.array([[(-96, 127), (-32, 68)], [(25, 127), (-25, 68)], [(32, 127), (96, 68)],
                [(96, 40), (68, -40)], [(96, -127), (32, -68)], [(-25, -127), (25, -68)],
                [(-32, -127), (-96, -68)], [(-96, -40), (-68, 40)]])


def check_mat(page, size, count, columns, *flags):
    found = sorted(detect([page], *flags), key=lambda tag: tag[0])
    assert [tag for tag, _ in found] == list(range(count - 8, count))
    assert max(len(corners) for _, corners in found) == columns
    ends = np.array([(corners[0, 0], corners[-1, 4]) for _, corners in found])
    assert (ends + MM / 2 - np.divide(size, 2)) * [1, -1] == pytest.approx(MAT, abs=0.15)


@pytest.mark.parametrize("name, paper, size, flags", [
    ("mat.pdf", "a4", (210, 297), []), ("mat.pdf", "letter", (215.9, 279.4), []),
    ("mat.svg", "a4", (210, 297), []), ("mat.png", "a4", (210, 297), ["--inverted"])])
def test_mat(name, paper, size, flags):
    done = run(f"print --mat --paper {paper} --dpi {DPI} -o {name}", *flags)
    assert "IDs 33 to 40" in done.stderr and " --world mat " in done.stdout
    [path] = rasterise(name)
    check_mat(path, size, 41, 12, *flags)
    page = cv2.imread(path, cv2.IMREAD_GRAYSCALE)
    from_centre = np.abs((np.argwhere(page < 250)[:, ::-1] + 0.5) * MM - np.divide(size, 2))
    assert from_centre.max(axis=1).min() > 60
    assert (from_centre < np.divide([210, 279.4], 2) - 6.35).all()
    assert find_ruler(page)[1] == pytest.approx(100.15, abs=0.3)


@pytest.mark.parametrize("columns, field, count", [(8, 2, 9), (15, 3, 20), (24, 3, 12)])
def test_mat_of_another_dictionary(columns, field, count):
    run(f"generate --columns {columns} --field {field} --count {count} -o own.marker")
    run("print --mat --dictionary own.marker -o mat.pdf")
    assert f"IDs {count - 8} to {count - 1}, dictionary own.marker" in text_of("mat.pdf")
    check_mat(rasterise("mat.pdf")[0], (210, 297), count, columns, "--dictionary", "own.marker")


@pytest.mark.parametrize("flags, message", [
    ("--count 8", "own.marker: the dictionary is too small for a mat"),
    ("--count 9 --columns 7", "8 to 24 columns, not 7"),
    ("--count 9 --columns 25", "8 to 24 columns, not 25")])
def test_dictionaries_that_make_no_mat(flags, message):
    run(f"generate {flags} -o own.marker")
    assert message in run("print --mat --dictionary own.marker -o mat.pdf", status=1).stderr
    assert os.listdir() == ["own.marker"]


@pytest.mark.parametrize("dictionary, ids, diameter, n_pages", [
    ("12c2f", "0-8", 30, 3), ("12c2f", "all", 10, 3), ("15c3f", "1091,7,7", 40, 2)])
def test_packed_pages_are_detected(dictionary, ids, diameter, n_pages):
    run(f"print --dictionary {dictionary} --id {ids} --diameter {diameter} -o tags.pdf")
    pages = rasterise("tags.pdf")
    expected = {"0-8": list(range(9)), "all": list(range(41)), "1091,7,7": [7, 7, 1091]}[ids]
    assert len(pages) == n_pages
    assert sorted(found for found, _ in detect(pages, "--dictionary", dictionary)) == expected


def test_pdf_is_vector_with_captions():
    run("print --id 3 --diameter 30 --tag-height 50 -o tag.pdf")
    text = text_of("tag.pdf")
    assert "ID 3, dictionary 12c2f, diameter 30 mm, height 50 mm" in text and "glue tab" in text
    assert len(subprocess.check_output("pdfimages -list tag.pdf".split()).splitlines()) == 2


def cut_out():
    """The page's reflectance, and the pixels at which the wrapped strip's u and v are 0."""
    run("print --id 3 --diameter 30 --paper 150x150 --dpi 600 -o tag.png")
    page = np.array(Image.open("tag.png"), np.float32) / 255
    solid = cv2.morphologyEx(np.uint8(page < 0.5), cv2.MORPH_OPEN, np.ones((40, 40)))
    left, top = cv2.boundingRect(solid)[:2]
    return page ** 2.2, left - 0.5, top - 0.5


def photograph(page, left, top, yaw, pitch, distance, diameter=30, side=240, focal=600):
    """A picture of the page on a tube that stands `distance` down the camera's axis."""
    radius, height, fine, per_mm = diameter / 2, 15 * np.pi * diameter / 18, 3, 600 / 25.4
    margin, bar = max(0.05 * height, 3), height / 15
    turn = cv2.Rodrigues(np.array([np.pi / 2 + pitch, 0, 0]))[0]
    turn = cv2.Rodrigues(np.array([0, 0, 0.3]))[0] @ turn @ cv2.Rodrigues(np.array([0., 0, yaw]))[0]
    x, y = (np.mgrid[:side * fine, :side * fine][::-1] + 0.5) / fine - side / 2
    eye, ray = -distance * turn[2], np.dstack([x, y, np.full_like(x, focal)]) @ turn
    a, b = (ray[..., :2] ** 2).sum(-1), ray[..., :2] @ eye[:2]
    inside = b * b - a * (eye[:2] @ eye[:2] - radius ** 2)
    point = eye + ray * ((-b - np.sqrt(np.abs(inside))) / a)[..., None]
    u = (np.arctan2(point[..., 1], point[..., 0]) * radius + bar / 4) % (18 * bar) - bar / 4
    v = height / 2 - point[..., 2]
    light = cv2.remap(page, np.float32(left + u * per_mm), np.float32(top + v * per_mm), 1)
    light = np.where((inside > 0) & (np.abs(point[..., 2]) < height / 2 + margin), light, 0.4)
    light = cv2.resize(cv2.GaussianBlur(light, (0, 0), 0.7 * fine), (side, side),
                       interpolation=cv2.INTER_AREA)
    return np.uint8(20.5 + 200 * light)


def depths(pictures, side=240, focal=600):
    names = [f"view{n:03}.png" for n in range(len(pictures))]
    for name, picture in zip(names, pictures):
        cv2.imwrite(name, picture)
    fov = 2 * np.degrees(np.arctan(side / 2 / focal))
    lines = run(f"detect --no-tracking --diameter 30 --fov {fov}", *names).stdout.splitlines()
    found = [json.loads(line)["tags"] for line in lines]
    return np.array([tags[0]["pose"]["tvec"][2] if tags and tags[0]["id"] == 3 and tags[0]["pose"]
                     else np.nan for tags in found])


@pytest.mark.parametrize("distance", [300, 700])
def test_legend_shows_on_the_wrapped_tag_and_does_no_harm(distance):
    page, left, top = cut_out()
    plain = page.copy()
    plain[:round(top) - 2] = plain[round(top + 78.54 * 600 / 25.4) + 3:] = 1
    views = [(yaw, 0.15 * (yaw - 3), distance) for yaw in range(6)]
    marked, bare = ([photograph(paper, left, top, *view) for view in views]
                    for paper in (page, plain))
    assert all((blank.astype(int) - picture).max() > 20 for picture, blank in zip(marked, bare))
    with_legend, without = depths(marked), depths(bare)
    assert with_legend == pytest.approx(distance, rel=0.005)
    assert np.abs(with_legend - without).mean() < 0.0005 * distance


@pytest.mark.parametrize("flags, legend", [
    ("--diameter 8 --paper-thickness 0.1", "ID3Ø8×21.47mm"),
    ("--diameter 30 --tag-height 50", "ID3Ø30×50mm"),
    ("--diameter 30 --top-diameter 25", "ID3Ø30to25mm")])
def test_legend_gives_the_size_to_track_with(flags, legend):
    run(f"print --id 3 {flags} -o tag.pdf")
    text = subprocess.check_output("pdftotext -raw tag.pdf -".split(), text=True)
    assert legend in "".join(text.split())


@pytest.mark.parametrize("flag", ["--inverted", "--mirrored-print"])
def test_inverted_and_mirrored_pages(flag):
    advice = run(f"print --id 7 --diameter 30 {flag} -o tag.pdf").stdout
    assert f" {flag} " in advice and f" {flag[2:]}=true " in advice
    pages = rasterise("tag.pdf")
    assert detect(pages) == []
    page = cv2.imread(pages[0], cv2.IMREAD_GRAYSCALE)
    cv2.imwrite("undone.png", 255 - page if flag == "--inverted" else page[:, ::-1])
    [(found, corners)] = detect(["undone.png"])
    assert found == 7 and len(corners) == 12


def test_model_of_a_mirrored_print_runs_the_other_way():
    run("model --diameter 30 -o true.model")
    run("model --diameter 30 --mirrored-print -o mirrored.model")
    true = read_model("true.model")[0]
    assert read_model("mirrored.model")[0] == pytest.approx(true * [1, -1, 1])


def test_png_pages_are_numbered_and_have_their_resolution():
    run("print --id 0-4 --diameter 30 --dpi 72 -o tags.png")
    assert sorted(os.listdir()) == ["tags-1.png", "tags-2.png"]
    assert Image.open("tags-2.png").info["dpi"] == pytest.approx((72, 72), abs=0.02)


def test_paper_thickness():
    advice = run("print --diameter 20 --paper-thickness 0.5 -o tag.pdf").stdout
    [(_, corners)] = detect(rasterise("tag.pdf"))
    assert length(corners[11, 0] - corners[0, 0]) == pytest.approx(np.pi * 20.5 * 11 / 12, abs=0.1)
    assert " diameter=20.8 tag-height=54.978 " in advice
    office = run("print --diameter 20 --paper-thickness 0.1 -o tag.pdf").stdout
    assert " diameter=20 tag-height=52.883 " in office
    run("model --diameter 20 --paper-thickness 0.5 -o tag.model")
    assert length(read_model("tag.model")[0][..., :2]) == pytest.approx(10.5, abs=1e-5)


@pytest.mark.parametrize("bottom, top", [(40, 28), (30, 45)])
def test_cone_unrolls_to_its_model(bottom, top):
    shape = f"--id 9 --diameter {bottom} --top-diameter {top} --tag-height 70"
    assert " model=cone.model " in run(f"print {shape} -o cone.pdf").stdout
    assert run(f"model {shape}").stdout == Path("cone.model").read_text()
    model = read_model("cone.model")[9]
    radius = length(model[..., :2])
    assert radius[:, 0] == pytest.approx(top / 2) and radius[:, 5] == pytest.approx(bottom / 2)
    assert length(model[:, 5] - model[:, 0]) == pytest.approx(70)

    sine = (bottom - top) / 2 / 70
    bearing = np.arctan2(model[..., 1], model[..., 0]) % (2 * np.pi)
    unrolled = (radius / sine * 1j * np.exp(-1j * bearing * sine)).ravel()
    [(found, corners)] = detect(rasterise("cone.pdf"))
    printed = (corners @ [1, 1j]).ravel()
    unrolled, printed = unrolled - unrolled.mean(), printed - printed.mean()
    turn = np.exp(1j * np.angle(np.vdot(unrolled, printed)))
    assert found == 9 and np.abs(unrolled * turn - printed).mean() < 0.15


def test_cone_leaves_another_model_alone():
    Path("cone.model").write_text("a reconstruction")
    for _ in range(2):
        advice = run("print --diameter 30 --top-diameter 25 -o cone.svg").stdout
        assert " model=cone-2.model " in advice
    assert Path("cone.model").read_text() == "a reconstruction"


def with_sanitizer_loaded():
    """The environment in which gst-launch can load a plugin that was built with ASan."""
    libraries = subprocess.check_output(["ldd", os.environ["CTAG_COMMAND"]], text=True).split()
    runtime = [word for word in libraries if "/libasan." in word]
    return os.environ | {"LD_PRELOAD": " ".join(runtime), "ASAN_OPTIONS": "detect_leaks=0"}


def test_advice_runs_whatever_the_dictionary_is_called():
    name = "it's <my> \"tags\" ! $(a) \\ é.marker"
    run("generate --count 2 -o", name)
    advice = run("print --id 1 --diameter 30 --dpi 100 -o tag.png --dictionary", name).stdout
    pipeline = advice.splitlines()[-1].replace("v4l2src", "filesrc location=tag.png")
    messages = subprocess.check_output(pipeline.replace("autovideosink", "fakesink"), shell=True,
                                       env=with_sanitizer_loaded())
    assert b"id\\=\\(uint\\)1\\," in messages
    command = advice.splitlines()[1].replace("/dev/video0", "tag.png").replace("--show", "")
    assert json.loads(subprocess.check_output(command, shell=True))["tags"][0]["id"] == 1
    run("print --diameter 30 -o tag.svg --dictionary", name)
    assert rasterise("tag.svg")


@pytest.mark.parametrize("flags, status, message", [
    ("--diameter 100", 1, "too large for the page"),
    ("--diameter 70", 1, "tag height of at most"),
    ("--diameter 30 --dictionary nowhere.marker", 1, "nowhere.marker"),
    ("--mat --paper 297x210", 1, "206 mm wide and 268 mm high"),
    ("--mat --id 3", 2, "takes no --id"),
    ("--diameter 30 --ruler 99", 2, "--ruler"),
    ("--mat --diameter 30", 2, "takes no --diameter"),
    ("--mat --mirrored-print", 2, "takes no --mirrored-print"),
    ("", 2, "give --diameter"),
    ("--diameter 0.03", 2, "millimetres"),
    ("--diameter 1e300", 2, "--diameter must be"),
    ("--diameter 30,5", 2, "30,5"),
    ("--diameter 30 --id 41", 2, "IDs 0 to 40"),
    ("--diameter 30 --id 5-2", 2, "5-2 runs backward"),
    ("--diameter 30 --id 1,,2", 2, "--id: '' is no ID"),
    ("--diameter 30 --id=", 2, "the list is empty"),
    ("--diameter 30 --paper b9", 2, "--paper takes"),
    ("--diameter 30 --paper-thickness 80", 2, "office paper is 0.1"),
    ("--diameter 30 --top-diameter nan", 2, "--top-diameter"),
    ("--diameter 30 --top-diameter 90 --tag-height 20", 2, "45 degrees"),
    ("--diameter 30 -o tags.jpg", 2, ".pdf, .svg or .png"),
])
def test_refusals_leave_the_old_file(flags, status, message):
    Path("tags.pdf").write_text("old")
    assert message in run(f"print -o tags.pdf {flags}", status=status).stderr
    assert os.listdir() == ["tags.pdf"] and Path("tags.pdf").read_text() == "old"


def test_the_advised_height_fits():
    message = run("print --diameter 70 -o tag.pdf", status=1).stderr
    tallest = int(message.split("at most ")[1].split()[0])
    run(f"print --diameter 70 --tag-height {tallest} -o tag.pdf")
    run(f"print --diameter 70 --tag-height {tallest + 1} -o tag.pdf", status=1)


@pytest.mark.parametrize("name", ["full.pdf", "full.svg", "full.png"])
def test_full_disk(name):
    os.symlink("/dev/full", name)
    assert f"{name}: cannot write it" in run(f"print --diameter 30 -o {name}", status=1).stderr


def test_model_layout_and_corners():
    Path("own.marker").write_text("1 4 2\n1 26 38 61\n")
    text = run("model --dictionary own.marker --diameter 30 --tag-height 100").stdout
    assert text.startswith("1 4\n\n0\n0 0 0\n0 0 1\n0\t15\t0\t50\n1\t")
    Path("own.model").write_text(text)
    for column, (code, corners) in enumerate(zip([1, 26, 38, 61], read_model("own.model")[0])):
        left, right = GAP_CENTRES[code // 8], GAP_CENTRES[code % 8]
        down = np.array([0, 0, right - 0.1, left - 0.1, 1, 1, left + 0.1, right + 0.1])
        angle = (1.5 * column + np.array([0, 1, 1, 0, 1, 0, 0, 1])) * 2 * np.pi / 6
        expected = np.c_[15 * np.cos(angle), 15 * np.sin(angle), 50 - 100 * down]
        assert corners == pytest.approx(expected, abs=1e-6)


def test_model_gives_the_pose_that_the_diameter_gives():
    run("model --id all --diameter 30 -o all.model")
    by_diameter, by_model = (
        {tag["id"]: tag["pose"] for tag in
         json.loads(run(f"detect test:num-buffers=1 {size}").stdout)["tags"]}
        for size in ("--diameter 30", "--model all.model"))
    assert by_model.keys() == by_diameter.keys() == {0, 1, 2}
    for tag, pose in by_model.items():
        assert pose["position"] == pytest.approx(by_diameter[tag]["position"], abs=0.3)
        assert pose["rvec"] == pytest.approx(by_diameter[tag]["rvec"], abs=0.005)


def test_model_append():
    run("model --id 3 --diameter 30 --append -o scene.model")
    run("model --id 4-5 --diameter 12 --append -o scene.model")
    assert "replaced" in run("model --id 4 --diameter 20 --append -o scene.model").stderr
    assert {tag: 2 * corners[0, 0, 0] for tag, corners in read_model("scene.model").items()} == {
        3: 30, 4: 20, 5: 12}

    before = Path("scene.model").read_text()
    clash = run("model --dictionary 15c3f --diameter 9 --append -o scene.model", status=1)
    assert "12 columns" in clash.stderr and Path("scene.model").read_text() == before
    Path("notes.model").write_text("1 12\nto do\n")
    assert "line 2" in run("model --diameter 9 --append -o notes.model", status=1).stderr


def test_model_spares_its_dictionary():
    Path("own.marker").write_text("1 4 2\n1 26 38 61\n")
    refusal = run("model --dictionary own.marker --diameter 9 -o ./own.marker", status=1)
    assert "overwrite" in refusal.stderr
