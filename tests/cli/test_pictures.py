"""Picture files: orientation, pages, streams of pictures, and batches with bad ones."""
import io
import os
import random
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin

from helpers import (COMMAND, ORIENTATION, PATIENCE, assert_at, detect, execute, ffmpeg,
                     hide_plugins, ids, parse, run, stored_turned)

CAMERA = ("image_width: 640\nimage_height: 480\n"
          "K: [554.256, 0, 319.5, 0, 554.256, 239.5, 0, 0, 1]\nD: [0, 0, 0, 0, 0]\n")


def encoded(picture, kind, **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


@pytest.fixture
def calibrated():
    Path("camera.yml").write_text(CAMERA)
    return "--camera", "camera.yml", "--diameter", 30


@pytest.mark.parametrize("suffix, byte_order", [("jpg", "<"), ("jpg", ">"), ("png", "<"),
                                                ("webp", ">"), ("tif", "<")])
def test_orientations(picture, centre, suffix, byte_order):
    for orientation in range(1, 9):
        turned, exif = stored_turned(picture.convert("RGB"), orientation, byte_order)
        notes = {"tiffinfo": {ORIENTATION: orientation}} if suffix == "tif" else {"exif": exif}
        turned.info.clear()
        turned.save(f"{orientation}.{suffix}", compress_level=1, **notes)
    frames = detect(".", "--diameter", 30, "--fov", 60)
    assert len(frames) == 8
    for frame in frames:
        assert_at(frame, centre)
    assert detect(f"6.{suffix}", "--no-rotate")[0]["width"] == picture.height


def test_orientation_as_older_programs_note_it_in_a_png(picture, centre):
    turned, exif = stored_turned(picture, 6, ">")
    turned.info.clear()
    profile = f"\nexif\n{len(exif):8}\n{exif[:20].hex()}\n{exif[20:].hex()}\n"
    notes = [("add_text", "Raw profile type exif", profile),
             ("add_itxt", "XML:com.adobe.xmp", '<rdf:Description tiff:Orientation="6"/>'),
             ("add_itxt", "XML:com.adobe.xmp", "<tiff:Orientation>6</tiff:Orientation>")]
    for n, (method, keyword, text) in enumerate(notes * 2):
        chunks = PngImagePlugin.PngInfo()
        getattr(chunks, method)(keyword, text, zip=n >= len(notes))
        turned.save(f"{n}.png", pnginfo=chunks, compress_level=1)
    plain, late = encoded(turned, "png"), b"eXIf" + exif[6:]
    Path("late.png").write_bytes(plain[:-12] + struct.pack(">I", len(late) - 4) + late
                                 + struct.pack(">I", zlib.crc32(late)) + plain[-12:])
    frames = detect(".", "--diameter", 30, "--fov", 60)
    assert len(frames) == 7
    for frame in frames:
        assert_at(frame, centre)


def test_picture_turned_against_its_calibration(picture, centre, calibrated):
    exif = Image.Exif()
    exif[ORIENTATION] = 6
    picture.save("portrait.jpg", exif=exif, quality=95)
    said = run("detect", "portrait.jpg", *calibrated).stderr
    assert "--no-rotate leaves them" in said and "videoflip" not in said
    done = run("detect", "portrait.jpg", *calibrated, "--no-rotate")
    assert_at(parse(done.stdout)[0], centre)
    assert "warning" not in done.stderr

    turned, back = stored_turned(picture, 6, "<")
    turned.save("stored.jpg", exif=back)
    assert "Without --no-rotate" in run("detect", "stored.jpg", *calibrated, "--no-rotate").stderr

    exif[ORIENTATION] = 3
    picture.save("plain.jpg")
    picture.save("upside-down.jpg", exif=exif)
    assert "--no-rotate" in run("detect", "plain.jpg", "upside-down.jpg", *calibrated).stderr


@pytest.mark.parametrize("flags", [("--camera", "camera.yml"), ("--fov", 60)])
def test_pixels_that_are_not_square(picture, photo, centre, calibrated, flags):
    narrow = picture.resize((480, 480), Image.LANCZOS)
    for name in "dense.png", "dense.jpg", "dense.tif":
        narrow.save(name, dpi=(300, 400), **({"quality": 95} if "jpg" in name else {}))
    turned, exif = stored_turned(narrow, 6, "<")
    turned.save("turned.jpg", dpi=(400, 300), exif=exif, quality=95)
    for name in "ffmpeg.mp4", "ffmpeg.png", "ffmpeg.jpg":
        ffmpeg("-i", photo, "-vf", "scale=480:480,setsar=4/3", "-q:v", 2, name)
    names = ["dense.png", "dense.jpg", "dense.tif", "ffmpeg.mp4"]
    done = run("detect", *names, "--diameter", 30, *flags)
    doubtful = run("detect", "ffmpeg.png", "ffmpeg.jpg", "turned.jpg", "--diameter", 30, *flags)
    frames = parse(done.stdout + doubtful.stdout)
    assert len(frames) == 7
    for frame in frames:
        assert_at(frame, centre, tolerance=3)
    assert "warning" not in done.stderr and "4 wide by 3 high" in doubtful.stderr


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "jpeg"])
def test_every_page_of_a_tiff(picture, centre, compression):
    pages = [picture, Image.new("L", (64, 48)), picture.resize((801, 601)).convert("RGB")]
    pages[0].save("pages.tif", save_all=True, append_images=pages[1:], compression=compression)
    piped = run("detect", "-", input=Path("pages.tif").read_bytes(), text=False).stdout
    frames = detect("pages.tif", "--diameter", 30, "--fov", 60)
    for read in frames, parse(piped):
        assert [(frame["width"], frame["pts"], ids(frame)) for frame in read] == [
            (640, None, [7]), (64, None, []), (801, None, [7])]
    assert_at(frames[2], centre)


def tiff_of_tiles(pages, circular=False):
    """A big-endian TIFF of (picture, subfile type, orientation), in tiles 160 pixels square."""
    file = bytearray(b"MM\0*\0\0\0\0")
    link = 4
    for picture, subfile, orientation in pages:
        offsets = []
        for top in range(0, picture.height, 160):
            for left in range(0, picture.width, 160):
                offsets.append(len(file))
                file += picture.crop((left, top, left + 160, top + 160)).tobytes()
        n, lists = len(offsets), len(file)
        file += struct.pack(f">{2 * n}I", *offsets, *[160 * 160] * n)
        entries = [(254, 1, subfile), (256, 1, picture.width), (257, 1, picture.height),
                   (258, 1, 8), (262, 1, 1), (274, 1, orientation), (322, 1, 160), (323, 1, 160),
                   (324, n, lists), (325, n, lists + 4 * n)]
        file[link:link + 4] = struct.pack(">I", len(file))
        file += struct.pack(">H", len(entries))
        for tag, count, value in entries:
            file += struct.pack(">HHII", tag, 4, count, value)
        link = len(file)
        file += file[4:8] if circular else bytes(4)
    return bytes(file)


def test_tiff_with_tiles_a_thumbnail_and_pages_in_a_circle(picture, centre):
    pages = [(picture.resize((320, 240)), 1, 1), (picture.rotate(180), 0, 3),
             (ImageOps.mirror(picture), 2, 2)]
    Path("odd.tif").write_bytes(tiff_of_tiles(pages, circular=True))
    frames = detect("odd.tif", "--diameter", 30, "--fov", 60)
    assert len(frames) == 2
    for frame in frames:
        assert_at(frame, centre)


def test_tiff_that_is_cut_short_gives_its_whole_pages(picture):
    Path("cut.tif").write_bytes(tiff_of_tiles([(picture, 0, 1)] * 3)[:-200000])
    done = run("detect", "cut.tif", status=1)
    assert len(parse(done.stdout)) == 2
    assert "cut.tif: 1 of its 3 pictures were lost" in done.stderr


@pytest.mark.parametrize("options", [(), ("-B", "-c", "lzw", "-r", 7), ("-8",),
                                     ("-t", "-w", 48, "-l", 112, "-c", "zip")])
def test_ten_bits_in_a_16_bit_tiff(picture, options):
    deep = Image.fromarray(np.asarray(picture).astype(np.uint16) * 4)
    deep.save("plain.tif")
    deep.save("deep.png")
    execute("tiffcp", *options, "plain.tif", "deep.tif")
    tiff, png = detect("deep.tif", "deep.png")
    assert ids(tiff) == [7] and tiff["tags"] == png["tags"]


@pytest.mark.parametrize("pixels", ["gray", "ya8", "ya16be", "rgb48be", "rgba64be"])
def test_every_kind_of_interlaced_png(photo, centre, pixels):
    ffmpeg("-i", photo, "-vf", "scale=643:-1", "-pix_fmt", pixels, "-flags", "+ildct", "woven.png")
    assert Image.open("woven.png").info["interlace"]
    assert_at(detect("woven.png", "--diameter", 30, "--fov", 60)[0], centre)


def test_cmyk_jpeg(picture, centre):
    turned, exif = stored_turned(picture.convert("CMYK"), 8, "<")
    turned.save("press.jpg", exif=exif, quality=95)
    assert_at(detect("press.jpg", "--diameter", 30, "--fov", 60)[0], centre)


def test_heic_is_read_or_refused_with_the_remedy(photo, centre, monkeypatch):
    execute("heif-enc", "-q", 70, "-p", "preset=ultrafast", photo, "-o", "photo.heic")
    os.remove(photo)
    monkeypatch.setenv("LSAN_OPTIONS", "detect_leaks=0")  # libheif leaks
    assert_at(detect(".", "--diameter", 30, "--fov", 60)[0], centre)
    hide_plugins(monkeypatch)
    assert "install heif-gdk-pixbuf" in run("detect", "photo.heic", status=1).stderr


def test_photograph_with_appended_images_is_one_frame(picture):
    one = encoded(picture, "jpeg")
    Path("preview.jpg").write_bytes(one + encoded(picture.resize((160, 120)), "jpeg"))
    picture.save("depth", "mpo", save_all=True, append_images=[picture])
    done = run("detect", "preview.jpg", "depth")
    assert len(parse(done.stdout)) == 2 and "warning" not in done.stderr
    Path("video.jpg").write_bytes(one * 3)
    done = run("detect", "video.jpg")
    assert len(parse(done.stdout)) == 1 and "name it .mjpeg" in done.stderr


@pytest.mark.parametrize("name", ["stream.mjpeg", "stream.mjp", "capture", "-"])
def test_every_frame_of_raw_mjpeg(picture, name):
    # Cameras put a thumbnail, which is a whole JPEG, inside each frame, and pad between frames.
    thumbnail = b"Exif\0\0" + encoded(picture.resize((32, 24)), "jpeg")
    shifted = (picture.transform(picture.size, 0, (1, 0, -5 * n, 0, 1, 0)) for n in range(6))
    stream = b"\0\0\0".join(encoded(frame, "jpeg", exif=thumbnail) for frame in shifted)
    Path(name).write_bytes(stream)
    frames = parse(run("detect", name, input=stream, text=False).stdout)
    assert np.diff([frame["tags"][0]["center"][0] for frame in frames]) == pytest.approx(
        [5] * 5, abs=0.5)


@pytest.mark.parametrize("kind, kept", [("jpeg", 5000), ("jpeg", 20), ("png", 5000), ("png", 20)])
def test_damaged_picture_of_a_stream_is_counted(picture, kind, kept):
    one = encoded(picture, kind)
    done = run("detect", "-", input=one * 2 + one[:kept] + one * 2, text=False)
    assert [ids(frame) for frame in parse(done.stdout)] == [[7]] * 4
    assert "1 of its 5 pictures were lost, first number 3" in done.stderr.decode()


def test_pngs_through_a_pipe(picture):
    frames = parse(run("detect", "-", input=encoded(picture, "png") * 3, text=False).stdout)
    assert [ids(frame) for frame in frames] == [[7]] * 3


def test_animation_is_not_passed_off_as_one_picture(picture):
    picture.save("moving.png", save_all=True, append_images=[picture.rotate(5)])
    assert "only the first picture" in run("detect", "moving.png").stderr


def test_nothing_in_a_folder_is_skipped_without_a_word(picture):
    os.makedirs("set/inner")
    for name in "1.png", "2", ".hidden.png":
        picture.save(f"set/{name}", "png")
    for name in "clip.mp4", "raw.nef", "README":
        Path("set", name).write_text("no picture")
    done = run("detect", "set")
    assert [frame["source"] for frame in parse(done.stdout)] == ["set/1.png", "set/2"]
    assert "leaves out .hidden.png, README, clip.mp4, inner, raw.nef\n" in done.stderr


def test_unreadable_pictures_do_not_end_a_batch(picture):
    os.mkdir("set")
    whole = encoded(picture, "png")
    header = b"IHDR" + struct.pack(">II", 60000, 60000) + whole[24:29]
    giant = whole[:12] + header + struct.pack(">I", zlib.crc32(header)) + whole[33:]
    bad = {"1.png": b"", "3.png": whole[:5000], "4.jpg": b"no picture", "5.png": giant,
           "6.tif": b"II+\0" + bytes(50)}
    for name, content in {**bad, "2.png": whole, "8.png": whole}.items():
        Path("set", name).write_bytes(content)
    os.symlink("absent", "set/7.png")
    said = run("detect", "set", "-o", "out.jsonl", "--overlay", "out.webm", status=1).stderr
    assert [(frame["source"], ids(frame)) for frame in parse(Path("out.jsonl").read_text())] == [
        ("set/2.png", [7]), ("set/8.png", [7])]
    for name in *bad, "7.png":
        assert f"cylindertag detect: set/{name}: " in said
    assert "60000x60000" in said and "6 of the 8 inputs" in said
    assert os.path.getsize("out.webm") > 0


def test_damaged_headers_never_crash(picture):
    small, chance = picture.resize((48, 32)), random.Random(1)
    exif = stored_turned(small, 6, "<")[1]
    chunks = PngImagePlugin.PngInfo()
    chunks.add_itxt("XML:com.adobe.xmp", 'tiff:Orientation="6"')
    samples = {"jpg": encoded(small, "jpeg", exif=exif, dpi=(1, 2)),
               "png": encoded(small, "png", exif=exif, dpi=(1, 2), pnginfo=chunks),
               "webp": encoded(small, "webp", exif=exif),
               "tif": encoded(small, "tiff", save_all=True, append_images=[small], dpi=(1, 2))}
    for n in range(160):
        suffix, content = chance.choice(list(samples.items()))
        content = bytearray(content[:chance.choice([None, chance.randrange(16, 200)])])
        for _ in range(3):
            content[chance.randrange(4, min(len(content), 200))] = chance.choice([0, 1, 128, 255])
        Path(f"{n}.{suffix}").write_bytes(content)
    # GStreamer's decoders leak and complain on such files; what matters is that each is answered.
    lenient = {**os.environ, "G_DEBUG": "", "LSAN_OPTIONS": "detect_leaks=0"}
    done = subprocess.run([COMMAND, "detect", "."], capture_output=True, text=True, env=lenient,
                          errors="replace", timeout=PATIENCE)
    assert done.returncode == 1
    for path in Path().iterdir():
        assert f"./{path}" in done.stdout + done.stderr
