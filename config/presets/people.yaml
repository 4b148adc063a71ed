# Pedestrians, seen at waist or shin height or by a camera. These are the defaults.
format_version: 1
