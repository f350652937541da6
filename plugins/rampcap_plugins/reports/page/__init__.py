"""The report as a web page: its templates, style and scripts, and what fills them."""
