"""DICOM: single files, folders of slices and segmentations. Axes are (slice, row, column)."""
