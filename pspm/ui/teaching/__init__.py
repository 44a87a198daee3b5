"""The gallery and the lessons: reads the presets in pspm/lessons, and puts them on a page."""
