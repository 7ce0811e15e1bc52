"""Networks: DIMACS, METIS and hMETIS files, edge lists and matrices of capacities."""
