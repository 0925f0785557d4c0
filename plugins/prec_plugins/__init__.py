"""The built-in components. They load through the same entry point group as any other plugin."""
