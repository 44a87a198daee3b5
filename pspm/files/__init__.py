"""Other programs' files: a lab's counts coming in, and workbooks and pictures going out."""
