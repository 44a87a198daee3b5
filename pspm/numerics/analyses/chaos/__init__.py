"""The largest Lyapunov exponent: at one point, along a sweep, and over a map."""
