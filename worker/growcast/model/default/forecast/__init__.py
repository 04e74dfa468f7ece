"""What comes next: the experts, their mixing, and intervals."""
