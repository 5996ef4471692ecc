"""`ew explore`: a viewer in the browser, built on Bokeh. The geophysics is all the library's."""
