"""What the user holds, prints and plots."""
