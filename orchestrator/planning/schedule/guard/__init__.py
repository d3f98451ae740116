"""`antlab plan guard`: which links may go off, and the bounds by which each router knows what its ports need."""
