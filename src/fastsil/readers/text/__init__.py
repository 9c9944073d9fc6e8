"""From the bytes of a file, however it is packed and encoded, to cells of text."""
