"""From a link to a journal on disk, and from there to an EDF+ file or a server."""
