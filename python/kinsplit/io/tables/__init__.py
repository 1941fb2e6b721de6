"""From the bytes of each kind of file to rows of text cells."""
