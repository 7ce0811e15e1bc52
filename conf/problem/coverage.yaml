# Concave over modular on a bipartite graph, as in speech corpus selection
# The cost of the words, concave in their counts, less the worth of the chosen utterances.
_target_: sfm_bench.problems.corpus.coverage
n: 50 # the number of utterances
words: null # the size of the vocabulary; null is 4n
length: 8 # the mean number of words in an utterance
power: 0.5 # a word costs its count to this power, from 0 to 1
reward: 1.0 # taking every utterance earns this many times what it costs
