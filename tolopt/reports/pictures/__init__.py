"""Works out the geometry of plots, charts and sketches. The templates and the workbook draw it.

A sketch is made in three steps: `outline` decides the part's shape, `section` turns that shape into
strokes, and `sketch` adds the marks, names and dimensions of one operation.
"""
