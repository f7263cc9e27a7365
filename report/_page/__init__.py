"""The HTML report. Enter at `_html`."""
