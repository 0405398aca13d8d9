sources = files('file.c', 'sheet.c', 'tag.c', 'wrap.c')
support_parts += static_library('ctag-print', sources,
  dependencies: [base_deps, cairo_dep, png_dep], kwargs: part)
