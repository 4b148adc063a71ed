# What a detector found in one image: for computers that lack vision_msgs. Send empty ones too.

# The image's stamp and optical frame.
std_msgs/Header header

# Rows of (left, top, right, bottom), in pixels. The centre of the top left pixel is (0, 0).
float64[] boxes

# The detector's score for each box, or none at all.
float64[] scores
