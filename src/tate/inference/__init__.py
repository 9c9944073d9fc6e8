"""From influence values to bands and tests. Nothing here sees a learner."""
