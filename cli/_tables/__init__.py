"""How each kind of result reads on a terminal. Each function takes the result's JSON."""
