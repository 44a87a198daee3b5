"""The dashboard: its app, its links, and the parts that every page is built from."""
