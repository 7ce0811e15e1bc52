# Foreground against background in a photograph, built in or yours
_target_: sfm_bench.problems.segmentation.segmentation
path: null # your PNG or JPEG
size: 24 # the longer side is shrunk to this; null keeps every pixel
box: [0.4, 0.35, 0.6, 0.65] # left, top, right, bottom of a part of the foreground
smoothness: 2.0
