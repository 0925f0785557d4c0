"""The abstract class of each kind of plugin, and the frozen values that they exchange."""
