"""CSV, TSV and xlsx files, to and from rows of cells."""
