"""SPICE cards: `choose_card_points` picks what one card may describe, and `fit_card` fits it."""
