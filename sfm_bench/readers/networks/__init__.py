"""Networks: DIMACS files and edge lists."""
