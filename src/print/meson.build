sources = files('file.c', 'legend.c', 'piece.c', 'sheet.c', 'tag.c', 'cutout.c')
support_parts += static_library('ctag-print', sources,
  dependencies: [base_deps, cairo_dep, png_dep], kwargs: part)
