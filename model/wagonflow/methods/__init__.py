"""The ways to solve the formulation: decomposition by wagon type, direct, and route generation."""
