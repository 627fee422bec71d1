"""`python -m dhwproof`."""

from dhwproof.cli import main

if __name__ == "__main__":
    main()
