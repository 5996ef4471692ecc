"""`ew explore`: a viewer in the browser, built on Bokeh. Other packages do its geophysics."""
