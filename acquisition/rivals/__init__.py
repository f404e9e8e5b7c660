"""The methods with which the AMMCS paper compares itself. docs/strategies.md has our readings."""
