"""The statistics that show trouble, their limits, and one value's way through them."""
