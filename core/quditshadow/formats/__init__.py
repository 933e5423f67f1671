"""Files in and out: uploads, exports, and circuits for other tools."""
