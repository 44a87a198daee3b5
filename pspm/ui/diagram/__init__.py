"""The Bifurcation page's link keys and its text. Only `panel` imports Dash."""
