"""`python -m expensive_mo` is the command line."""

from expensive_mo.cli import main

main()
