"""One module for each part of the calibration study, each with a function ``run(study)``."""
