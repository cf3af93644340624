"""How good is a solution?"""
