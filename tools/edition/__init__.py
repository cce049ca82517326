"""From the scan of the book to its printed cells and errata."""
