example_programs = [
  executable('application', 'application.c', dependencies: gst_cylindertag_dep),
  executable('augmented-reality', 'augmented-reality.c', 'mesh.c',
    dependencies: [gst_cylindertag_dep, gst_video_dep, cairo_dep, math_dep]),
  executable('library', 'library.c', dependencies: cylindertag_dep),
]
