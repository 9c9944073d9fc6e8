"""One module for each part of the calibration study, whose ``run(study)`` yields its rows."""
