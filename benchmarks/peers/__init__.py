"""One module a system, each with `train(task, folder) -> seconds` and `load(task, folder)`."""
