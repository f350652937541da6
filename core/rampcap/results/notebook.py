"""Showing text and tables in a notebook."""

import html

import pandas as pd


def as_html(*parts: str | pd.DataFrame) -> str:
    """Text stays text: markup is escaped, and the classes keep a notebook from typesetting a name such as $x$."""
    with pd.option_context("display.max_colwidth", None):
        shown = [
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part.to_html(index=False, na_rep="")
            for part in parts
            if len(part)
        ]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(shown)}</div>'
