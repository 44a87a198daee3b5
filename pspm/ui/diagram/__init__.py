"""The Bifurcation page's share of a link, and its words. Only `panel` imports Dash."""
