"""Python reads the metadata and the messages through the typelibs."""
import gc
import math
import os
import sys
import unittest
from xml.etree import ElementTree

try:
    import gi
except ImportError:
    print("PyGObject is not installed")
    sys.exit(77)

gi.require_version("Gst", "1.0")
gi.require_version("CylinderTag", "1.0")
gi.require_version("GstCylinderTag", "1.0")
from gi.repository import CylinderTag, GLib, Gst, GstCylinderTag  # noqa: E402


def numbers(structure, field):
    array = structure.get_array(field)[1]
    return [array.get_nth(i) for i in range(array.n_values)]


class Frame(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        Gst.init(None)
        pipeline = Gst.parse_launch(
            "cylindertagtestsrc num-buffers=1 n-tags=1 first-id=9 ! "
            "cylindertagdetect fov=60 name=finder diameter=30 ! appsink name=sink")
        pipeline.set_state(Gst.State.PLAYING)
        cls.buffer = pipeline.get_by_name("sink").emit("pull-sample").get_buffer()
        cls.message = pipeline.get_bus().pop_filtered(Gst.MessageType.ELEMENT)
        pipeline.set_state(Gst.State.NULL)
        cls.meta = GstCylinderTag.buffer_get_cylinder_tag_meta(cls.buffer)
        cls.result = cls.meta.result
        cls.tag = cls.result.get_tag(0)

    def test_meta_holds_the_true_pose(self):
        truth = GstCylinderTag.buffer_get_cylinder_tag_truth(self.buffer).result
        self.assertEqual((self.meta.source, self.meta.is_truth), ("finder", False))
        self.assertEqual((self.result.get_n_tags(), self.tag.id, self.tag.has_pose), (1, 9, True))
        self.assertLess(math.dist(self.tag.pose.position, truth.get_tag(0).pose.position), 2)
        self.assertEqual(len(self.tag.pose.covariance), 36)
        self.assertIsNone(self.result.get_tag(1))

    def test_corners_average_to_the_centre(self):
        corners = [corner for column in self.tag.get_columns() for corner in column.get_corners()]
        self.assertEqual(len(corners), 8 * self.tag.n_columns)
        self.assertAlmostEqual(sum(c.x for c in corners) / len(corners), self.tag.center.x)
        self.assertAlmostEqual(sum(c.y for c in corners) / len(corners), self.tag.center.y)

    def test_camera_projects_as_its_matrix_says(self):
        camera = self.result.get_camera()
        fx, _, cx, _, fy, cy, *last_row = camera.get_matrix()
        x, y, z = self.tag.pose.position
        _, pixel = self.result.project([x, y, z])
        self.assertEqual(last_row, [0, 0, 1])
        self.assertLess(math.dist((pixel.x, pixel.y), (fx * x / z + cx, fy * y / z + cy)), 1e-6)
        self.assertAlmostEqual(camera.unproject(pixel)[2], z / math.hypot(x, y, z))

    def test_message_agrees_with_the_meta(self):
        tags = self.message.get_structure().get_array("tags")[1]
        tag = tags.get_nth(0)
        self.assertEqual((tags.n_values, tag.get_value("id")), (1, 9))
        self.assertEqual(numbers(tag.get_value("pose"), "position"), self.tag.pose.position)


class Library(unittest.TestCase):
    def test_errors_are_exceptions(self):
        with self.assertRaisesRegex(GLib.Error, "no-such.marker"):
            CylinderTag.Dictionary.open("no-such.marker")

    def test_parts_outlive_their_result(self):
        def parts():
            result = Frame.result.new_scaled(*Frame.result.get_size())
            column = result.get_tag(0).get_columns()[1]
            return (result.get_tag(0), result.get_tag(0).pose, result.get_tag(0).center, column,
                    result.get_tag(0).get_columns()[1].get_corners()[2])

        Frame.setUpClass()
        tag, pose, center, column, corner = parts()
        gc.collect()
        self.assertEqual((tag.id, len(tag.get_columns())), (9, Frame.tag.n_columns))
        self.assertEqual(pose.position, Frame.tag.pose.position)
        self.assertAlmostEqual(center.x, Frame.tag.center.x)
        expected = Frame.tag.get_columns()[1].get_corners()[2]
        for point in corner, column.get_corners()[2], tag.get_columns()[1].get_corners()[2]:
            self.assertAlmostEqual(point.x, expected.x)

    def test_model(self):
        model = CylinderTag.Model.new(12)
        model.set_tag(3, [1, 2, 3], [0, 0, 1], [1.0] * 12 * 8 * 3)
        self.assertEqual(tuple(model.get_anchor(3)), (True, [1, 2, 3], [0, 0, 1]))

    def test_no_function_fills_a_callers_array(self):
        """PyGObject gives such an array the room of one pointer."""
        tree = ElementTree.parse(os.environ["CTAG_GIR"])
        unsafe = [
            function.get("name") for function in tree.iter()
            if function.get("introspectable") != "0" and not function.get("shadowed-by")
            and function.findall("{*}parameters/{*}parameter[@caller-allocates='1']/{*}array")]
        self.assertEqual(unsafe, [])


unittest.main()
