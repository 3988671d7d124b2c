"""`python -m stream_pot` is the `stream-pot` program."""

from stream_pot.cli.main import main

if __name__ == "__main__":
    main()
