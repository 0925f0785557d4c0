"""The functions and result classes that programs call."""
