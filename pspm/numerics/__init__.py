"""The solvers. They read a model and never name one."""
