"""Regular vines: their structure, their conditional distributions and their fitting."""
