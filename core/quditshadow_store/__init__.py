"""Tables, and every transaction on them. Private to the service."""
