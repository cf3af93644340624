"""What the global methods share: their region, the model's equations on it, and their rule."""
