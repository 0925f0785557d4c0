"""Finding plugins, and building components from specs."""
