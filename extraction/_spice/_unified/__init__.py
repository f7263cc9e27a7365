"""BSIM's unified flicker model, fitted through the user's own cards.

`fit_unified` matches the points to the card (`_matched`), finds EF (`_exponent`), fits each set of
NOIA, NOIB and NOIC (`_levels`), and keeps the set that the data fix (`_choice`).
`confirm_unified` then runs the library that was written.
"""
