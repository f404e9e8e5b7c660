"""The posterior of the measured outcomes. It does not know what is wanted of them."""
