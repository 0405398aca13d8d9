"""Serves a JPEG as a live RTSP stream on loopback, and prints the port.

    rtsp_server.py PICTURE PORT
"""
import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

Gst.init(None)
factory = GstRtspServer.RTSPMediaFactory(protocols=GstRtsp.RTSPLowerTrans.TCP)
factory.set_launch(f"( filesrc location={sys.argv[1]} ! jpegdec ! imagefreeze is-live=true ! "
                   "video/x-raw,framerate=10/1 ! videoconvert ! video/x-raw,format=I420 ! "
                   "jpegenc ! rtpjpegpay name=pay0 )")
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=sys.argv[2])
server.get_mount_points().add_factory("/camera", factory)
server.attach(None)
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
