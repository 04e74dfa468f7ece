"""The next step: the seasons, the experts, their mixing, and the interval."""
