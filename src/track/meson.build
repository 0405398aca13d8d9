sources = files('backtrack.c', 'bodies.c', 'clock.c', 'consensus.c', 'detector.c',
  'detector-settings.c', 'feed.c', 'fusion.c', 'hold.c', 'page.c', 'paths.c', 'poses.c',
  'recording.c', 'reference.c', 'repeats.c', 'report.c', 'spool.c', 'tracker.c')
library_sources += sources
library_parts += static_library('ctag-track', sources, dependencies: base_deps, kwargs: part)
