"""The HTML page: `_figures.drawings` lists the figures, `sections` sets them beside the
`_tables`, and `_html.page_html` joins them with the `_flags`.
"""
