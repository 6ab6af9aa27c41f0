"""`python -m raytrace` is the same as `raytrace`."""

from raytrace.cli import main

if __name__ == "__main__":
    main()
