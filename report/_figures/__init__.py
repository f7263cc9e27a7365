"""Figures, a module for each subject, drawn in one `_style`. A campaign's are in `_catalogue`."""
