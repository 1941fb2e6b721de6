"""The public functions and classes, which `kinsplit` exports."""
