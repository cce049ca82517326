"""Where astropy's `Time` meets plain Julian dates."""
