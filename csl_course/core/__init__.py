"""Models, their linearization, and the rules that solve them."""
