"""The earlier methods that the joint Granger paper compares itself with.

Song17C and Song17D are the convex CGN and DGN with `weights="uniform"`, so they need no code.
"""
