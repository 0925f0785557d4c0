"""`python -m prec`."""

from prec.cli.app import main

if __name__ == "__main__":
    main()
