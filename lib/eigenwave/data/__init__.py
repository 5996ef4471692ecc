"""The datasets that programs exchange, and their HDF5 form."""
