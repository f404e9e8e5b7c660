"""A study's figures, and the page that holds them."""
