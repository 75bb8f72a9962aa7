"""β(t) and R(t), recovered from the counts by smoothing them and running the model backwards."""
