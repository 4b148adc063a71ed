# One scan, each of its B beams judged. It gives the foreground points and the shadows.

# The return of beam b at the range r lies at the offset
#   axes (r cos a, r sin a) + shift + b drift,   with a = first + b step.
# `axes` is a 2 x 2 matrix, row by row. Shift and drift undo the scanner's motion during the scan.
float64[4] axes
float64 first
float64 step
float32[2] shift
float32[2] drift

float64 range_max

# Standard deviation of a range.
float64 sigma

# Metres in one unit of the ranges below.
float64 range_unit

# B, and a zlib stream of 5 B bytes. The first B say what each beam found: 0 unknown, 1 no return,
# 2 something too close, 3 background, 4 foreground, 5 foreground that may go on unseen beside it.
# The others hold each range minus the one before, as zigzag-coded 32-bit numbers: first the
# lowest bytes of all, then the next. A beam with no range repeats the one before.
uint32 count
uint8[] beams

# The foreground begins at this beam and wraps round, so that no target is split.
uint32 start

# For each foreground beam in that order, the probability that it is foreground, in 1/200.
uint8[] weights
