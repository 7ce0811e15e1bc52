# A model of f with a term for each pair of elements, which is exact for a cut
_target_: pairwise.pairwise
share: 0.5 # the model is fitted around a random set with this share of the elements
