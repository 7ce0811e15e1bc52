# Stream: the ink of scikit-learn's handwritten digits, one image a round
# It is a cut of the 64 pixels. The images come from one class at a time.
_target_: sfm_bench.problems.footage.digits
stay: 50 # the rounds before another class is drawn
spread: 0.1 # the standard deviation of the noise on a pixel, where that of the ink is 1
smoothness: 0.15 # the capacity between neighbours
