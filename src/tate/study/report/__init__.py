"""From a result to its report and files."""
