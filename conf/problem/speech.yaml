# Many utterances from few words: concave in the size of the vocabulary
# f(S) = price·(words used)^power − (utterances kept).
_target_: sfm_bench.problems.bach.speech
n: 50 # the number of utterances
length: 8 # the mean number of words in an utterance
price: null # the weight of the vocabulary; null makes keeping all utterances as good as keeping none
power: 0.5 # the power of the vocabulary's size, from 0 to 1
