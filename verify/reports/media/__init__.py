"""A `Page` or a figure as the bytes of a file. These import slow libraries, so import them late."""
