# Stream: the dark part of a noisy window that pans over scikit-learn's china.jpg
_target_: sfm_bench.problems.footage.panning
size: 15 # the window's side, in pixels
spread: 1.0 # the standard deviation of the noise, where that of a frame is 1
smoothness: 0.3 # the capacity between neighbours of one shade
