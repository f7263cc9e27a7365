"""Figures, a module for each subject. `_catalogue` names those of a campaign."""
