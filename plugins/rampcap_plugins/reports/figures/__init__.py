"""The figures for a publication, drawn with matplotlib."""
