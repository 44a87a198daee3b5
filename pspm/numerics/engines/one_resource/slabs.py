"""The layout of a linearisation."""

from pspm.numerics.methods.quadrature import NODES

# A linearisation is an array [panel, row, column], with one more slab at the end for the whole.
# Rows below NODES are Legendre coefficients of the polynomials in these columns. Those that come
# twice are for births and, one further on, for intake.
IN_V, IN_Y, OUT_V, OUT_Y, WITHIN = 0, 1, 2, 4, 6
# Row LINK carries v and y into the next panel; JUMP is what a moving boundary adds per unit of v.
LINK, LENGTH, U_FROM_V, W_FROM_V, JUMP = NODES, 0, 1, 2, 3
# Row SIZES has the absolute integral of each polynomial, or in IN_V and IN_Y its variation.
SIZES = NODES + 1
# Row STEPS has each polynomial's jump on entering the panel; OUT_Y adds its variation to that.
STEPS = NODES + 2
# Where size is at its limit, IN_V is −μ_s and OUT_V is what that does to a rate within the panel.
# Rows of the last slab, and their columns.
WHOLE, DIRECT, INTAKE = 0, 0, 2
TAIL, TAIL_SURVIVAL, TAIL_MU, TAIL_MU_S, TAIL_MU_R, TAIL_G_S, TAIL_G_R = 1, 0, 1, 2, 3, 4, 5
TAIL_RATE, TAIL_SLOPE, TAIL_IS_SIZED = 0, 2, 4  # in row TAIL + 1, per newborn
# The first panel with size at its limit, the slopes of growth there, and ∫ h_s F from there on.
LIMIT, FIRST_AT_LIMIT, LIMIT_G_S, LIMIT_G_R, LIMIT_SLOPE = 3, 0, 1, 2, 3
# The ages that say where χ exists and how finely it must be sampled: see `time_scales`.
SCALES, LEFTMOST, DELAY, MEMORY, LAST_AGE, LAST_WEIGHT, GAIN = 4, 0, 1, 2, 3, 4, 5
# Set where the true δ would overflow. Roots that are far to the right then lie further right still.
IS_CAPPED = 6
