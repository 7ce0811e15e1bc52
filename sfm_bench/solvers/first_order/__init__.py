"""The parts of the descent methods: gradient estimators, step rules and the descent loop."""
