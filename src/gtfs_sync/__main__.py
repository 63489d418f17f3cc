"""``python -m gtfs_sync``."""

from gtfs_sync.cli.app import main

if __name__ == "__main__":
    main()
