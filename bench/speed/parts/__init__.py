"""One module for each part of the speed benchmark, each with a function ``run(options)``."""
