"""The geometry of plots, charts and sketches. The templates and the workbook draw them."""
