"""What the dashboard teaches with: lessons, figures and terms as data, and two demonstrations."""
