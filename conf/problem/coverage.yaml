# Concave over modular on a bipartite graph, as in speech corpus selection
_target_: sfm_bench.problems.corpus.coverage
n: 50 # utterances
words: null # null is 4n
length: 8 # mean words in an utterance
power: 0.5
reward: 1.0
