"""What the three commands share: console, settings, text, files. It imports on any system."""
