"""The present release."""

VERSION = "0.2.0"
