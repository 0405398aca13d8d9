support_sources += files('scene.c', 'scene-backdrop.c', 'scene-blur.c', 'scene-motion.c',
  'scene-surface.c', 'scene-trace.c', 'scene-truth.c')
support_sources += files('overlay.c', 'overlay-trails.c')
support_sources += files('print-file.c', 'print-sheet.c', 'print-tag.c', 'print-wrap.c')
