"""What is normal, the signs of trouble, and an incident's life."""
