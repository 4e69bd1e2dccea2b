"""The reconstruction methods. Each takes prepared data and targets, and none imports another."""
