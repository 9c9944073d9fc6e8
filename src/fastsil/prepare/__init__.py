"""Image to image, one file a step."""
