"""What a run needs besides its integrator: time scales, a start, a schedule and a verdict."""
