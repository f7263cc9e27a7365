"""How much of a sampled spectrum can be trusted."""

# Bins are left out where aliases may add more than this, and always above 0.36 of the rate.
ALIAS_SHARE = 0.003
TOP_OF_BAND = 0.36
# A current preamplifier rolls off slowly, so more is let in there, and counted as an error.
BUDGETED_ALIAS_SHARE = 0.015
