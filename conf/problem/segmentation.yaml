# Foreground against background in a photograph, built in or yours
# It is a cut of the pixels. The image's border is taken as background.
_target_: sfm_bench.problems.segmentation.segmentation
path: null # your PNG, JPEG, TIFF, BMP or PGM
size: 24 # the longer side is shrunk to this many pixels; null keeps every pixel
box: [0.4, 0.35, 0.6, 0.65] # left, top, right, bottom of a part of the foreground
smoothness: 2.0 # the weight of the cut
stretch: null # whether the values are spread from black to white; null does so to a dim 16-bit image
