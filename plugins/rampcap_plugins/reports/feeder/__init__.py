"""The drawing of the microgrid, as geometry that the page and the figure share."""
