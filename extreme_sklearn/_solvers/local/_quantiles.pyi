# Only other extensions use this one, through _quantiles.pxd.
