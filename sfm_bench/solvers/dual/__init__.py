"""The parts of the methods that work in the base polytope: corrals and Edmonds' duality."""
