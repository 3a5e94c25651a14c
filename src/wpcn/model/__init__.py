"""The physics: fading, the link budget, rates, and the score with its certificate."""
