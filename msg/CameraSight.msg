# What a camera could see in one image, at the size at which it was worked on.

# The optical frame's rotation in the fixed frame, row by row. It may mirror.
float64[9] rotation

# The lens. `model` is plumb_bob, equidistant, fov or tsai. With `affine` (a, b, c, d, e), a point
# (x, y) on the plane z = 1 becomes (a x + b y + c, d y + e) before it is distorted.
uint32 width
uint32 height
float64[2] focal
float64[2] centre
string model
float64[8] distortion
float64[5] affine

# The size of a typical target, in metres.
float64 target_radius
float64 target_height

# The targets that may hide others. Rows of (x, y, half length, half width, angle), in pixels.
float32[] fronts

# Where a target would go unnoticed: a zlib stream of one bit for each pixel, row by row, the
# highest bit first. Empty if there is no such place.
uint8[] blind

# Whether the camera may turn to follow a target, and whether it is the one on the gimbal.
bool turns
bool on_gimbal
