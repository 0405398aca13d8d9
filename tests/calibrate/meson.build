studio_lib = static_library('studio', 'studio.c', dependencies: support_dep)

benchmark('measure', executable('bench-measure', 'bench-measure.c', link_with: studio_lib,
    dependencies: support_dep), timeout: 900)
