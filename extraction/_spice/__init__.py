"""SPICE cards: `_points` chooses what a card may describe, and `_kf_card` fits it."""
