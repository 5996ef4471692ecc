"""Reading and writing the files of other software: traces, models, navigation and tables."""
