library_sources += files('axis.c', 'bundle.c', 'first-shape.c', 'network.c', 'reconstruct.c',
  'sheet.c', 'sheet-start.c', 'survey.c', 'tip.c', 'views.c')
support_sources += files('footage.c')
