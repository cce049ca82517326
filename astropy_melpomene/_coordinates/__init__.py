"""From a source to a `SkyCoord`, and the plugin for astropy's own calls."""
