"""Images and volumes, with their geometry, units and regions."""
