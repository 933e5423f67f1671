"""The HTTP service and the command line. Private: programs use the routes and the commands."""
