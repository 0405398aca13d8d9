sources = files('cutout.c', 'file.c', 'legend.c', 'mat.c', 'piece.c', 'ruler.c', 'sheet.c', 'tag.c')
support_parts += static_library('ctag-print', sources,
  dependencies: [base_deps, cairo_dep, png_dep], kwargs: part)
# The library hides the mat's layout, which pages and scenes need too.
support_parts += static_library('ctag-mat', objects: tag_lib.extract_objects('mat.c'))
